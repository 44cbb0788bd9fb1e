import pLimit from "p-limit";
import type { AgentJob } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import type { TaskClone } from "../task-clone.ts";
import { Conversation, type Entry, setupOf } from "./conversation.ts";
import { ownBriefing, type RepositoryGuide, sharedBriefing } from "./prompts/briefing.ts";
import { notices } from "./prompts/notices.ts";
import { PLANNER_PROMPT } from "./prompts/planner.ts";
import { REVIEWER_PROMPT } from "./prompts/reviewer.ts";
import { WORKER_PROMPT } from "./prompts/worker.ts";
import { Session } from "./session.ts";
import { ASK_USER, toolDefinitions } from "./tools/definitions.ts";

const PROMPTS = { worker: WORKER_PROMPT, planner: PLANNER_PROMPT, reviewer: REVIEWER_PROMPT };
const GUIDE_FILES = ["AGENTS.md", "CLAUDE.md"];
const PARALLEL_DOWNLOADS = 8;

/** Starts the agent's conversation or picks it up, and tells it what it must know before its next turn. */
export async function openSession(context: RunContext<AgentJob>, clone: TaskClone): Promise<Session> {
  const stored = await download(context);
  const session = stored.length === 0 ? await begin(context, clone) : resume(context, clone, stored);
  if (clone.conflicts.length > 0) session.tell("notice", notices.conflicts(clone.conflicts));
  return session;
}

async function download({ spec, channel }: RunContext<AgentJob>): Promise<Entry[]> {
  const parts = await pLimit(PARALLEL_DOWNLOADS).map(
    spec.job.conversation,
    async (reference): Promise<Entry[]> => JSON.parse(new TextDecoder().decode(await channel.download(reference))),
  );
  return parts.flat();
}

async function begin(context: RunContext<AgentJob>, clone: TaskClone): Promise<Session> {
  const { spec } = context;
  const setup = setupOf(PROMPTS[spec.job.brief.role], toolDefinitions(spec.job));
  const session = new Session(context, clone, new Conversation([setup], { saved: false }));
  // A reviewer's clone may be a stranger's, whose files must not instruct it.
  const guide = spec.job.brief.role === "reviewer" ? null : await readGuide(clone);
  session.tell("shared", sharedBriefing(spec, guide));
  session.tell("briefing", ownBriefing(spec.job));
  if (spec.job.work) session.tell("notice", notices.inheritedWork);
  return session;
}

function resume(context: RunContext<AgentJob>, clone: TaskClone, stored: Entry[]): Session {
  const { job } = context.spec;
  const session = new Session(context, clone, new Conversation(stored, { saved: true }));
  const { summary, openCalls } = session.conversation;
  const isWaiting = summary !== null || openCalls.some((call) => call.name === ASK_USER);
  const hasNews = session.readInputs() || clone.conflicts.length > 0;
  // A conversation that had ended, or had asked, and has nothing to read ends the same way again at no cost.
  if (job.brief.role === "worker" && (hasNews || !isWaiting)) {
    session.tell("notice", notices.resumed({ directory: clone.workingDirectory, rebased: job.rebase }));
  }
  return session;
}

async function readGuide(clone: TaskClone): Promise<RepositoryGuide | null> {
  for (const path of GUIDE_FILES) {
    const text = await clone.readBaseFile(path);
    if (text?.trim()) return { path, text };
  }
  return null;
}
