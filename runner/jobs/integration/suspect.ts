import type { MergeCandidate } from "../../../core/contracts/runner.ts";
import { changesBetween, displayPath } from "../../git/changes.ts";
import type { Git } from "../../git/git.ts";

/** Only the log's end is searched: test runners name every file as they go, but only failing ones at the end. */
const SUMMARY_CHARS = 2000;

/** The result whose files a failed verification's log names, if it names those of only one. */
export async function suspectIn(git: Git, log: string, results: readonly MergeCandidate[]) {
  // The first line repeats the command.
  const summary = log.replace(/^.*/, "").slice(-SUMMARY_CHARS);
  const named: MergeCandidate[] = [];
  for (const result of results) {
    const changes = await changesBetween(git, result.work.baseSha, result.work.commitSha);
    if (changes.some(({ path }) => summary.includes(displayPath(path)))) named.push(result);
  }
  return named.length === 1 ? named[0] : undefined;
}
