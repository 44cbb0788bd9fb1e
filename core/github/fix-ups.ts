/** Decides which failed CI checks start a fix-up task, and which part of their logs its agent reads. */
import { isFinished, type TaskStatus } from "../task-statuses.ts";
import { tail } from "../text.ts";

export const MAX_FIX_UPS = 3;
const MAX_LOG_TAIL_CHARS = 12_000;

export const fixUpKey = (sha: string) => `checks-${sha.slice(0, 12)}`;

/** `status` is that of its task, and undefined if a person has removed the task. */
type FixUp = { sha: string; status: TaskStatus | undefined };

type FixUpVerdict = "start" | "stale" | "repeated" | "busy" | "capped";

/** `allowance` is how many fix-ups this pull request may have in all. */
export function judgeFailure(failure: {
  sha: string;
  branchTip: string | undefined;
  earlier: readonly FixUp[];
  allowance: number;
}): FixUpVerdict {
  const { sha, branchTip, earlier, allowance } = failure;
  if (sha !== branchTip) return "stale";
  if (earlier.some((fixUp) => fixUp.sha === sha)) return "repeated";
  if (earlier.some(({ status }) => status && !isFinished({ status }))) return "busy";
  return earlier.length >= allowance ? "capped" : "start";
}

/** The useful end of a GitHub Actions log: without timestamps, and without the clean-up that follows the last error. */
export function logTail(log: string): string {
  const lastError = log.lastIndexOf("##[error]");
  const end = lastError < 0 ? -1 : log.indexOf("\n", lastError);
  const plain = (end < 0 ? log : log.slice(0, end))
    .replace(/^\ufeff?\d{4}-\d\d-\d\dT[\d:.]+Z /gm, "")
    .replace(/\p{Cc}\[[\d;]*[A-Za-z]/gu, "");
  return tail(plain.trim(), MAX_LOG_TAIL_CHARS);
}
