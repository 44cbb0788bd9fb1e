import type { Git } from "./git.ts";

/** Streams blobs in pieces, so that memory stays bounded. An empty blob gives one piece, and a missing one none. */
export async function* streamBlobs(git: Git, shas: string[]): AsyncGenerator<{ sha: string; piece: Buffer }> {
  if (shas.length === 0) return;
  let pending: Buffer = Buffer.alloc(0);
  let sha = "";
  // The bytes left of the current blob, including the newline that git prints after it.
  let remaining = 0;
  for await (const chunk of git.stream(["cat-file", "--batch"], { input: linesOf(shas) })) {
    pending = pending.length === 0 ? chunk : Buffer.concat([pending, chunk]);
    while (pending.length > 0) {
      if (remaining > 0) {
        yield { sha, piece: pending.subarray(0, remaining - 1) };
        const used = Math.min(remaining, pending.length);
        remaining -= used;
        pending = pending.subarray(used);
        continue;
      }
      const end = pending.indexOf("\n");
      if (end === -1) break;
      const [name = "", , size] = pending.toString("latin1", 0, end).split(" ");
      sha = name;
      remaining = size === undefined ? 0 : Number(size) + 1;
      pending = pending.subarray(end + 1);
    }
  }
}

/** The content, as latin1, of those blobs that are no larger than `maxBytes`. */
export async function readSmallBlobs(git: Git, shas: string[], maxBytes: number): Promise<Map<string, string>> {
  const contents = new Map<string, string>();
  if (shas.length === 0) return contents;
  const listing = await git.text(["cat-file", "--batch-check"], { input: linesOf(shas) });
  const blobs = [...listing.matchAll(/^(\w+) blob (\d+)$/gm)];
  const small = blobs.filter(([, , size]) => Number(size) <= maxBytes).map(([, sha = ""]) => sha);
  for await (const { sha, piece } of streamBlobs(git, small)) {
    contents.set(sha, (contents.get(sha) ?? "") + piece.toString("latin1"));
  }
  return contents;
}

/** The content of a commit's regular file; null if the path is anything else. */
export async function readRegularFile(git: Git, commit: string, path: string): Promise<string | null> {
  const listing = await git.exec(["--literal-pathspecs", "ls-tree", "-z", commit, "--", path]);
  const [, sha, name] = /^100\d{3} blob (\w+)\t([^\0]*)\0$/.exec(listing.stdout.toString()) ?? [];
  if (sha === undefined || name !== path) return null;
  return (await git.bytes(["cat-file", "blob", sha])).toString();
}

function linesOf(shas: string[]): string {
  return `${[...new Set(shas)].join("\n")}\n`;
}
