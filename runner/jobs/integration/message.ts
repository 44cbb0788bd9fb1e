import type { MergeCandidate, Work } from "../../../core/contracts/runner.ts";
import { maskSecrets } from "../../mask.ts";

const TRAILER = "Coxswain-Task";

/** Makes text safe for a commit message: masks secrets, drops control characters and quotes forged trailers. */
export function quoted(text: string, secrets: Record<string, string>): string {
  const plain = maskSecrets(text, secrets)
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/[^\P{Cc}\n\t]/gu, "");
  return maskSecrets(plain, secrets)
    .trim()
    .replace(new RegExp(`^[ \\t]*(?=${TRAILER}\\s*:)`, "gim"), "> ");
}

/** These trailers let a later run recognise a result that was pushed but never reported, down to its version. */
const trailersOf = (taskId: string, work: Work) => [`${TRAILER}: ${taskId}`, `Coxswain-Work: ${work.commitSha}`];

export function taskMessage(result: MergeCandidate, secrets: Record<string, string>): string {
  const { task, summary, work } = result;
  const subject = quoted(task.name, secrets).replace(/\s*\n\s*/g, " ");
  return `${[subject, quoted(summary, secrets), trailersOf(task.id, work).join("\n")].filter(Boolean).join("\n\n")}\n`;
}

export function isCommitOf(taskId: string, work: Work, message: string): boolean {
  const lines = message.split("\n");
  return trailersOf(taskId, work).every((trailer) => lines.includes(trailer));
}
