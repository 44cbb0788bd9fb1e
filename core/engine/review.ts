import type { z } from "zod";
import type { createThreadSchema } from "../contracts/review.ts";
import { invalid } from "../errors.ts";
import type { InitiativeRow, TaskRow, ThreadRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import { giveInput } from "./agents.ts";
import { type Decision, taskRef } from "./decision.ts";
import { addFollowUp } from "./follow-ups.ts";
import { closeItem, subjects } from "./inbox.ts";
import { liveRuns, requireActive, requireStatus } from "./lookups.ts";
import { requestBranchJob } from "./merge-queue.ts";
import { completeInitiative } from "./progress.ts";
import { chooseAttempt } from "./races.ts";
import { releaseResult } from "./task-outcomes.ts";
import { queueAfresh, withdrawTask } from "./task-status.ts";

/** Keeps a thread inside one database row. */
const MAX_COMMENTS = 35;

export function openThread(
  d: Decision,
  { body, taskId, ...anchor }: z.output<typeof createThreadSchema> & { context: string },
): ThreadRow {
  const task = taskId ? d.tasks.require(taskId) : null;
  const thread = d.threads.insert({ ...anchor, taskId: task?.id ?? null, resolved: false, sent: false, comments: [] });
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

/** Marks the threads as sent, and words them for an agent. */
function collectComments(d: Decision, threads: ThreadRow[], comment: string | undefined): string {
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

const unsentThreads = (d: Decision) => d.threads.find({ resolved: false, sent: false }, { orderBy: ["id"] });

export function approveTask(d: Decision, { id }: { id: string }): TaskRow {
  requireActive(d);
  const task = d.tasks.require(id);
  requireStatus(task, ["pending_approval"], "approve");
  d.emit("task:approved", taskRef(task));
  const raced = d.tasks.get(task.attemptOf);
  if (raced) chooseAttempt(d, task, raced);
  else releaseResult(d, task);
  return task;
}

export function requestTaskChanges(d: Decision, { id, comment }: { id: string; comment?: string }): TaskRow {
  requireActive(d);
  const task = d.tasks.require(id);
  requireStatus(task, ["pending_approval", "merging", "completed", "failed", "blocked"], "request changes to");
  const text = collectComments(
    d,
    unsentThreads(d).filter((thread) => thread.taskId === id),
    comment,
  );
  d.emit("task:changes_requested", taskRef(task));
  if (task.status === "completed") {
    const name = head(`Address the review of ${task.name}`, 500);
    return addFollowUp(d, { name, description: text }, { dependsOn: [task.key], approval: task.approval });
  }
  if (!task.agentId)
    throw invalid(`The task "${task.key}" has no agent to read comments. Change its command and retry it.`);
  withdrawTask(d, task, "Changes were requested.");
  giveInput(d, task.agentId, "feedback", text);
  queueAfresh(d, task);
  return task;
}

export function requestInitiativeChanges(d: Decision, { comment }: { comment?: string }): TaskRow {
  const onMergedWork = unsentThreads(d).filter(
    (thread) => (d.tasks.get(thread.taskId)?.status ?? "completed") === "completed",
  );
  return addFollowUp(d, { name: "Address the review", description: collectComments(d, onMergedWork, comment) });
}

export function approveInitiative(d: Decision, { land }: { land: boolean }): InitiativeRow {
  requireActive(d);
  if (d.initiative.mode !== "review")
    throw invalid("The initiative has unfinished tasks, so it cannot be approved yet.");
  if (liveRuns(d).some((run) => run.kind === "agent"))
    throw invalid("An agent is still running. Stop it, or wait for it.");
  if (land && d.initiative.headSha) {
    closeItem(d, subjects.review);
    return requestBranchJob(d, "land");
  }
  if (d.initiative.branchJob)
    throw invalid(`The branch's ${d.initiative.branchJob === "land" ? "landing" : "sync"} has yet to finish.`);
  completeInitiative(d);
  return d.initiative;
}
