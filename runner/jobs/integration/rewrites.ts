/** Measures what a verify command does to a checkout's tracked files. */
import type { Rewrite } from "../../../core/contracts/side-jobs.ts";
import { DIFF_TREE, displayPath, fieldsOf } from "../../git/changes.ts";
import type { WorkingCopy } from "../../git/working-copy.ts";

/** A file that cannot be read is left as it was. */
const WRITE_TREE = "git add --update --ignore-errors 2>/dev/null || :; git write-tree";

/** The tracked files as they now stand, as a tree. */
export async function snapshot(copy: WorkingCopy): Promise<string> {
  return (await copy.git.script(WRITE_TREE)).stdout.toString().trim();
}

export async function rewritesBetween(copy: WorkingCopy, before: string, after: string): Promise<Rewrite[]> {
  if (before === after) return [];
  const records = fieldsOf(await copy.git.bytes([...DIFF_TREE, "-z", "--no-renames", "--numstat", before, after]));
  return records.map((record) => {
    const [added, removed, ...path] = record.split("\t");
    // A binary file, or a change of mode, counts as one line.
    return { path: displayPath(path.join("\t")), lines: Math.max(Number(added) || 1, Number(removed) || 1) };
  });
}

/** Those of `rewrites` that change more lines of their file than any of `usual` does. */
export function beyond(rewrites: Rewrite[], usual: Rewrite[]): Rewrite[] {
  const byPath = Map.groupBy(usual, ({ path }) => path);
  return rewrites.filter(({ path, lines }) => !byPath.get(path)?.some((other) => other.lines >= lines));
}
