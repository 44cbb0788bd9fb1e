import { isWorker } from "../../../core/contracts/runner.ts";
import type { HarnessContext } from "../harness.ts";
import { noticesOnOpening } from "../prompts/file-notices.ts";
import { notices } from "../prompts/notices.ts";
import { firstMessage, systemPrompt } from "../prompts/opening.ts";
import { ASK_USER, toolDefinitions } from "../tool-definitions.ts";
import { Conversation, type Entry, HEADER, setupOf } from "./conversation.ts";
import { Session } from "./session.ts";

/** Starts the agent's conversation or picks it up, and tells it what it must know before its next turn. */
export async function openSession(context: HarnessContext): Promise<Session> {
  const stored = await context.checkpoints.load<Entry>(HEADER);
  const session = stored.length === 0 ? await begin(context) : resume(context, stored);
  for (const text of noticesOnOpening(context.clone)) session.tell("notice", text);
  return session;
}

async function begin(context: HarnessContext): Promise<Session> {
  const setup = setupOf(systemPrompt(context.run.spec.job), toolDefinitions(context));
  const session = new Session(context, new Conversation([setup], { saved: false }));
  for (const { source, text } of await firstMessage(context)) session.tell(source, text);
  return session;
}

function resume(context: HarnessContext, stored: Entry[]): Session {
  const { run, clone } = context;
  const { job } = run.spec;
  const session = new Session(context, new Conversation(stored, { saved: true }));
  const { summary, openCalls } = session.conversation;
  const isWaiting = summary !== null || openCalls.some((call) => call.name === ASK_USER);
  const hasNews = session.readInputs() || noticesOnOpening(clone).length > 0;
  // If the agent had finished or asked and nothing is new, tell it nothing: the run then ends without a model call.
  if (isWorker(job.brief) && (hasNews || !isWaiting)) {
    session.tell("notice", notices.resumed({ directory: clone.workingDirectory, rebased: job.rebase }));
  }
  return session;
}
