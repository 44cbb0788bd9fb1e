/** Comments on lines of a diff. They wait in threads until a person requests changes, which sends them to an agent. */
import type { z } from "zod";
import type { createThreadSchema } from "../../contracts/review.ts";
import { invalid } from "../../errors.ts";
import type { ThreadRow } from "../../tables/replicated.ts";
import type { Decision } from "../kernel/decision.ts";

/** Keeps a thread inside one database row. */
const MAX_COMMENTS = 35;

export function openThread(
  d: Decision,
  { body, taskId, ...anchor }: z.output<typeof createThreadSchema> & { context: string },
): ThreadRow {
  const execution = taskId ? d.executions.require(taskId) : null;
  const thread = d.threads.insert({
    ...anchor,
    taskId: execution?.id ?? null,
    resolved: false,
    sent: false,
    comments: [],
  });
  return replyInThread(d, { id: thread.id, body });
}

export function replyInThread(d: Decision, { id, body }: { id: string; body: string }): ThreadRow {
  const thread = d.threads.require(id);
  if (thread.comments.length >= MAX_COMMENTS)
    throw invalid(`A thread is limited to ${MAX_COMMENTS} comments. Open another.`);
  d.threads.update(thread, {
    sent: false,
    comments: [...thread.comments, { id: d.newId(), body, createdAt: d.timestamp }],
  });
  d.emit("thread:updated", { threadId: id });
  return thread;
}

export function resolveThread(d: Decision, { id, resolved }: { id: string; resolved: boolean }): ThreadRow {
  const thread = d.threads.require(id);
  if (d.threads.update(thread, { resolved })) d.emit("thread:updated", { threadId: id });
  return thread;
}

/** Marks the threads as sent, and returns them as one message for an agent. */
export function collectComments(d: Decision, threads: ThreadRow[], comment: string | undefined): string {
  if (threads.length === 0 && !comment)
    throw invalid("There is nothing to send. Write a comment, or comment on a line.");
  const sections = threads.map((thread) => {
    d.threads.update(thread, { sent: true });
    d.emit("thread:updated", { threadId: thread.id });
    const where = `${thread.path}, line ${thread.line}${thread.side === "old" ? " of the old text" : ""}`;
    const code = thread.context.replace(/^/gm, "    ");
    return `## ${where}\n\n${code}\n\n${thread.comments.map(({ body }) => body).join("\n\n")}`;
  });
  return ["A reviewer asks for changes. Address each point, or say why you should not.", comment, ...sections]
    .filter(Boolean)
    .join("\n\n");
}

export const unsentThreads = (d: Decision) => d.threads.find({ resolved: false, sent: false }, { orderBy: ["id"] });
