import type { Work } from "../../core/contracts/runner.ts";
import { readSmallBlobs } from "./blobs.ts";
import { type Change, changesBetween, type Entry, isBlob, isPresent, reportedPaths } from "./changes.ts";
import type { Git } from "./git.ts";

const MAX_COMPARED_BYTES = 4 * 1024 * 1024;

/** The conflicted files whose resolution in `tree` dropped the change that the other side had made. */
export async function discardedFiles(git: Git, resolving: NonNullable<Work["resolving"]>, tree: string) {
  const theirs = await changesBetween(git, resolving.fromSha, resolving.toSha, { renames: true });
  const since = await changesBetween(git, resolving.toSha, tree, { renames: true });
  const resolved = new Map(since.map((change) => [change.oldPath, change.after]));
  const conflicted = (change: Change) => reportedPaths([change.path]).some((path) => resolving.files.includes(path));
  const discarded = [];
  for (const change of theirs.filter(conflicted)) {
    const final = resolved.get(change.path);
    if (final !== undefined && (await drops(git, change, final))) discarded.push(change.path);
  }
  return reportedPaths(discarded);
}

async function drops(git: Git, { before, after }: Change, final: Entry): Promise<boolean> {
  if (!isBlob(after) || !isBlob(final)) return true;
  if (isPresent(before) && before.mode !== after.mode && final.mode !== after.mode) return true;
  if (final.sha === after.sha || before.sha === after.sha) return false;
  const blobs = await readSmallBlobs(git, [before.sha, after.sha, final.sha], MAX_COMPARED_BYTES);
  const [old, their, resolved] = [
    isBlob(before) ? blobs.get(before.sha) : "",
    blobs.get(after.sha),
    blobs.get(final.sha),
  ];
  if (old === undefined || their === undefined || resolved === undefined || their.includes("\0")) return true;
  return losesWords(old, their, resolved) || revivesLines(old, their, resolved);
}

/** Compares words and not lines, since a correct resolution often combines both sides' changes on one line. */
function losesWords(old: string, their: string, resolved: string): boolean {
  const words = (text: string) => tally(text.match(/[\w\x80-\xff]+/g) ?? []);
  const [before, kept] = [words(old), words(resolved)];
  return [...words(their)].some(([word, count]) => {
    const oldCount = before.get(word) ?? 0;
    return count > oldCount && (kept.get(word) ?? 0) <= oldCount;
  });
}

function revivesLines(old: string, their: string, resolved: string): boolean {
  const lines = (text: string) => new Set(text.split("\n").map((line) => line.trim()));
  const [after, kept] = [lines(their), lines(resolved)];
  return [...lines(old)].some((line) => /\w/.test(line) && !after.has(line) && kept.has(line));
}

function tally(words: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}
