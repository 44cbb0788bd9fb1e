import type { MergeCandidate } from "../../core/contracts/runner.ts";
import { maskSecrets } from "../sandbox/secrets.ts";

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

export function taskMessage({ task, summary }: MergeCandidate, secrets: Record<string, string>): string {
  const subject = quoted(task.name, secrets).replace(/\s*\n\s*/g, " ");
  return `${[subject, quoted(summary, secrets), `${TRAILER}: ${task.id}`].filter(Boolean).join("\n\n")}\n`;
}

export function isCommitOf(taskId: string, message: string): boolean {
  return message.split("\n").includes(`${TRAILER}: ${taskId}`);
}
