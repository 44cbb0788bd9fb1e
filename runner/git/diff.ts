import type { DiffFile } from "../../core/contracts/review.ts";
import type { DiffRef, StoredDiff } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import { maskSecrets } from "../mask.ts";
import { type Change, DIFF_TREE, displayPath, parseChanges } from "./changes.ts";
import type { Git } from "./git.ts";
import { spool } from "./spool.ts";

const MAX_PATCH_BYTES = 512 * 1024;
const MAX_TOTAL_BYTES = 50 * 1024 * 1024;
/** Read beyond the limit, so that a secret that straddles the point where a patch is cut can still be masked. */
const MARGIN_BYTES = 64 * 1024;
const LISTING_END = "\0\0";
const PATCH_START = "\ndiff --git ";

const STATUSES: Record<string, DiffFile["status"]> = { A: "added", D: "deleted", R: "renamed" };

/** Stores the diff between two commits, file by file, and returns it with the paths that differ. */
export async function uploadDiff(git: Git, context: RunContext<unknown>, baseSha: string, headSha: string) {
  const output = git.stream([...DIFF_TREE, "-M", "-z", "--raw", "--numstat", "-p", baseSha, headSha]);
  const { listing, remainder } = await readListing(output);
  const { changes, rest } = parseChanges(listing);
  const diff: StoredDiff = { baseSha, headSha, files: [] };
  const name = `diff-${baseSha.slice(0, 12)}-${headSha.slice(0, 12)}`;
  const patches = splitPatches(remainder);
  const indexed = Promise.withResolvers<string>();
  async function* content() {
    let offset = 0;
    let field = 0;
    for (const change of changes) {
      // A file that became a link, or the reverse, is shown as a deletion and an addition.
      const parts = change.status === "T" ? [await patches.next(), await patches.next()] : [await patches.next()];
      const whole = maskSecrets(parts.map((part) => part.value ?? "").join(""), context.spec.project.secrets, "latin1");
      const patch = cut(whole, Math.min(MAX_PATCH_BYTES, MAX_TOTAL_BYTES - offset));
      const truncated = patch.length < whole.length;
      diff.files.push({ ...describe(change, rest[field] ?? ""), truncated, offset, length: patch.length });
      field += change.status === "R" ? 3 : 1;
      offset += patch.length;
      yield Buffer.from(patch, "latin1");
    }
    await patches.next();
    indexed.resolve(context.channel.upload(`${name}.json`, Buffer.from(JSON.stringify(diff))));
  }
  const uploads = Promise.all([
    indexed.promise,
    spool(context, content()).then(({ upload }) => upload(`${name}.patch`)),
  ]);
  const [index, stored] = await uploads.finally(() => output.return(undefined));
  const paths = changes.flatMap(({ oldPath, path }) => [oldPath, path]).sort();
  return { diff: { index, patches: stored } satisfies DiffRef, paths };
}

/** git lists the changes, ends the list with an empty field, and then prints the patches. */
async function readListing(output: AsyncGenerator<Buffer>) {
  const chunks: Buffer[] = [];
  for (let next = await output.next(); !next.done; next = await output.next()) {
    const boundary = chunks.at(-1)?.subarray(-1) ?? Buffer.alloc(0);
    chunks.push(next.value);
    if (Buffer.concat([boundary, next.value]).includes(LISTING_END)) break;
  }
  const start = Buffer.concat(chunks);
  const end = start.indexOf(LISTING_END);
  async function* remainder() {
    yield start.subarray(end + LISTING_END.length);
    yield* output;
  }
  return { listing: start.subarray(0, end + 1), remainder: remainder() };
}

function describe(change: Change, numstat: string): Omit<DiffFile, "truncated"> {
  const [additions, deletions] = numstat.split("\t");
  return {
    path: displayPath(change.path),
    oldPath: change.status === "R" ? displayPath(change.oldPath) : null,
    status: STATUSES[change.status] ?? "modified",
    additions: Number(additions) || 0,
    deletions: Number(deletions) || 0,
    binary: additions === "-",
  };
}

function cut(patch: string, maxBytes: number): string {
  return patch.length <= maxBytes ? patch : patch.slice(0, patch.slice(0, maxBytes).lastIndexOf("\n") + 1);
}

/** Splits git's output into one patch per file. Content lines have a prefix, so none can look like a header. */
async function* splitPatches(output: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  let patch = "";
  let unread = "";
  const keep = (length: number) => {
    patch += unread.slice(0, Math.min(length, MAX_PATCH_BYTES + MARGIN_BYTES - patch.length));
    unread = unread.slice(length);
  };
  for await (const chunk of output) {
    unread += chunk.toString("latin1");
    for (let at = unread.indexOf(PATCH_START); at !== -1; at = unread.indexOf(PATCH_START)) {
      keep(at + 1);
      yield patch;
      patch = "";
    }
    keep(Math.max(0, unread.length - PATCH_START.length));
  }
  keep(unread.length);
  if (patch !== "") yield patch;
}
