/** How a conversation opens, on any harness. */
import type { AgentJob } from "../../../core/contracts/runner.ts";
import type { TaskClone } from "../../git/task-clone.ts";
import type { HarnessContext } from "../harness.ts";
import { ownBriefing, type RepositoryGuide, sharedBriefing } from "./briefing.ts";
import { notices } from "./notices.ts";
import { PLANNER_PROMPT } from "./planner.ts";
import { REVIEWER_PROMPT } from "./reviewer.ts";
import { WORKER_PROMPT } from "./worker.ts";

const PROMPTS: Record<string, string> = { worker: WORKER_PROMPT, planner: PLANNER_PROMPT, reviewer: REVIEWER_PROMPT };
const GUIDE_FILES = ["AGENTS.md", "CLAUDE.md"];

/** `shared` marks the text that all agents of an initiative have in common, which the model's cache can serve. */
type OpeningText = { source: "shared" | "briefing" | "notice"; text: string };

export function systemPrompt({ brief, profile }: AgentJob): string {
  const instructions = profile.instructions.trim();
  return (
    (("systemPrompt" in brief && brief.systemPrompt) || PROMPTS[brief.role]) +
    (instructions && `\n\n# This team's instructions\n\n${instructions}`)
  );
}

export async function firstMessage({ run: { spec }, clone, limits }: HarnessContext): Promise<OpeningText[]> {
  // A reviewer's clone may be a stranger's, whose files must not instruct it.
  const guide = "head" in spec.job.brief ? null : await readGuide(clone);
  const limitsInWords = limits.describe();
  return [
    { source: "shared", text: sharedBriefing(spec, guide) },
    { source: "briefing", text: ownBriefing(spec.job) },
    ...(limitsInWords ? [{ source: "briefing", text: `# Your limits\n\n${limitsInWords}` } as const] : []),
    ...(spec.job.work ? [{ source: "notice", text: notices.inheritedWork } as const] : []),
  ];
}

async function readGuide(clone: TaskClone): Promise<RepositoryGuide | null> {
  for (const path of GUIDE_FILES) {
    const text = await clone.readBaseFile(path);
    if (text?.trim()) return { path, text };
  }
  return null;
}
