import type { MergeCandidate } from "../../../core/contracts/runner.ts";
import { maskSecrets } from "../../mask.ts";

const TRAILER = "Coxswain-Task";

/** People's and agents' text for a commit message: no secret, no terminal escape, and no line that is our trailer. */
export function quoted(text: string, secrets: Record<string, string>): string {
  const plain = maskSecrets(text, secrets)
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/[^\P{Cc}\n\t]/gu, "");
  return maskSecrets(plain, secrets)
    .trim()
    .replace(new RegExp(`^[ \\t]*(?=${TRAILER}\\s*:)`, "gim"), "> ");
}

/** The work is named too, so that a task's newer result is never taken for one that was pushed unreported. */
const trailersOf = ({ task, work }: MergeCandidate) => [`${TRAILER}: ${task.id}`, `Coxswain-Work: ${work.commitSha}`];

export function taskMessage(result: MergeCandidate, secrets: Record<string, string>): string {
  const { task, summary } = result;
  const subject = quoted(task.name, secrets).replace(/\s*\n\s*/g, " ");
  return `${[subject, quoted(summary, secrets), trailersOf(result).join("\n")].filter(Boolean).join("\n\n")}\n`;
}

export function isCommitOf(result: MergeCandidate, message: string): boolean {
  const lines = message.split("\n");
  return trailersOf(result).every((trailer) => lines.includes(trailer));
}
