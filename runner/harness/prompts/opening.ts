/** How a conversation opens, on any harness. */

import type { AgentJob } from "../../../core/contracts/runner.ts";
import { isWorker } from "../../../core/contracts/runner.ts";
import { taskFailure } from "../../outcome-error.ts";
import type { HarnessContext } from "../harness.ts";
import { ownBriefing, sharedBriefing } from "./briefing.ts";
import { notices } from "./notices.ts";
import { WORKER_PROMPT } from "./worker.ts";

/** `shared` marks the text that all agents of an initiative have in common, which the model's cache can serve. */
type OpeningText = { source: "shared" | "briefing" | "notice"; text: string };

/** The server sends the prompt of every role but the worker, so that a new role needs no change to runners. */
export function systemPrompt({ brief, profile }: AgentJob): string {
  const prompt = isWorker(brief) ? WORKER_PROMPT : brief.systemPrompt;
  if (!prompt) throw taskFailure("profile", `The server sent no prompt for the ${brief.role}. Upgrade the server.`);
  const instructions = profile.instructions.trim();
  return prompt + (instructions && `\n\n# This team's instructions\n\n${instructions}`);
}

export async function firstMessage({ run: { spec }, clone, limits }: HarnessContext): Promise<OpeningText[]> {
  // A stranger's files must not instruct the agent that reads them.
  const guide = "head" in spec.job.brief ? null : await clone.readInstructions();
  const limitsInWords = limits.describe();
  return [
    { source: "shared", text: sharedBriefing(spec, guide) },
    { source: "briefing", text: ownBriefing(spec.job) },
    ...(limitsInWords ? [{ source: "briefing", text: `# Your limits\n\n${limitsInWords}` } as const] : []),
    ...(spec.job.work ? [{ source: "notice", text: notices.inheritedWork } as const] : []),
  ];
}
