import { listOf } from "./text.ts";

/** Removing a task can look like an undo. Returns the warning that it is not, if any of these tasks has merged. */
export function mergedCodeWarning(tasks: readonly { key: string; commitSha: string | null }[]): string | undefined {
  const merged = tasks.flatMap(({ key, commitSha }) => (commitSha ? `${key} (${commitSha.slice(0, 8)})` : []));
  if (merged.length === 0) return undefined;
  return `The code of ${listOf(merged)} stays on the branch: removing a task does not undo it. To take it out, use git revert there.`;
}
