import { MAX_ARTIFACT_BYTES } from "../../core/limits.ts";
import { changesBetween, displayPath, type Entry, isBlob, type RawPath, treeWith } from "./changes.ts";
import type { Git } from "./git.ts";
import { pointersAmong } from "./lfs.ts";

/** Leaves room for trees, and for a pack's compression to differ a little from that of the files on disk. */
const MAX_FILE_BYTES = MAX_ARTIFACT_BYTES * 0.98;

const megabytes = (bytes: number) => `${Math.max(1, Math.round(bytes / 1e6))} MB`;

/**
 * Makes `tree` small enough to save, by putting its largest changes back to how they are in `lastSaved`, so that
 * nothing that was saved before is lost. Returns the new tree, and a sentence on each file that was left out.
 */
export async function leaveOutLargest(git: Git, trees: { base: string; lastSaved: string; tree: string }) {
  const all = await changesBetween(git, trees.base, trees.tree);
  const recent = await changesBetween(git, trees.lastSaved, trees.tree);
  const sizeOf = await measure(
    git,
    [...all, ...recent].flatMap(({ before, after }) => [before, after]),
  );
  const inBase = new Set(all.map(({ before }) => before.sha));
  let bytes = all.reduce((sum, { after }) => sum + sizeOf(after), 0);
  const reverted: [RawPath, Entry][] = [];
  const leftOut: string[] = [];
  for (const { path, before, after } of recent.sort((a, b) => sizeOf(b.after) - sizeOf(a.after))) {
    if (bytes <= MAX_FILE_BYTES || sizeOf(after) === 0) break;
    bytes -= sizeOf(after) - (inBase.has(before.sha) ? 0 : sizeOf(before));
    reverted.push([path, before]);
    leftOut.push(
      `${displayPath(path)} (${megabytes(sizeOf(after))}) takes the task's changes over the limit of ${megabytes(MAX_ARTIFACT_BYTES)}`,
    );
  }
  return { tree: await treeWith(git, trees.tree, reverted), leftOut };
}

/** What each entry takes to store: its compressed size or, for an LFS pointer, the size of its object. */
async function measure(git: Git, entries: Entry[]): Promise<(entry: Entry) => number> {
  const shas = entries.filter(isBlob).map(({ sha }) => sha);
  const listing = await git.text(["cat-file", "--batch-check=%(objectsize:disk)"], {
    input: shas.map((sha) => `${sha}\n`).join(""),
  });
  const sizes = new Map(listing.split("\n").map((size, index) => [shas[index], Number(size) || 0]));
  const pointers = await pointersAmong(git, shas);
  return ({ sha }) => pointers.get(sha)?.size ?? sizes.get(sha) ?? 0;
}
