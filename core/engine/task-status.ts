import { invalid } from "../errors.ts";
import { MAX_ATTEMPTS } from "../limits.ts";
import type { TaskRow } from "../tables/replicated.ts";
import type { TaskStatus } from "../task-statuses.ts";
import { isFinished } from "../task-statuses.ts";
import { firstLine, head, listOf } from "../text.ts";
import { giveInput, markAgentHalted } from "./agents.ts";
import { followRace } from "./attempt-links.ts";
import { type Decision, taskRef } from "./decision.ts";
import { closeItem, postTaskItem, subjects } from "./inbox.ts";
import { dependantIds, prerequisiteIds } from "./lookups.ts";
import { refreshPhases, refreshTask } from "./readiness.ts";
import { stopRun } from "./runs.ts";

/** The one place where a task's status changes, so that counts, readiness and the inbox follow it. */
export function setTaskStatus(d: Decision, task: TaskRow, status: TaskStatus, patch: Partial<TaskRow> = {}): void {
  const finishedChange = Number(isFinished({ status })) - Number(isFinished(task));
  d.tasks.update(task, { status, blockedReason: null, ...patch });
  closeItem(d, subjects.task(task.id));
  if (status !== "queued") d.clearTimer("task_backoff", task.id);
  refreshTask(d, task);
  if (finishedChange !== 0) countFinished(d, task, finishedChange);
  followRace(d, task);
}

function countFinished(d: Decision, task: TaskRow, finishedChange: number): void {
  const phase = d.phases.require(task.phaseId);
  d.phases.update(phase, { finishedTaskCount: phase.finishedTaskCount + finishedChange });
  d.updateInitiative({ finishedTaskCount: d.initiative.finishedTaskCount + finishedChange });
  if (finishedChange < 0) refreshPhases(d, [phase]);
  for (const id of prerequisiteIds(d, task.id)) {
    if (d.tasks.count({ id, status: "cancelled" })) flagCancelledPrerequisite(d, d.tasks.require(id));
  }
}

export function queueTask(d: Decision, task: TaskRow, patch: Partial<TaskRow> = {}): void {
  setTaskStatus(d, task, "queued", patch);
  d.emit("task:queued", taskRef(task));
}

/** Queues a task at a person's wish, with its failures forgotten. */
export function queueAfresh(d: Decision, task: TaskRow): void {
  const agent = d.agents.get(task.agentId);
  if (agent) d.agents.update(agent, { turnsAtLastInput: agent.turns });
  d.clearTimer("task_backoff", task.id);
  queueTask(d, task, { attempts: 0, crashes: 0, error: null, requested: true });
}

export function completeTask(d: Decision, task: TaskRow, patch: Partial<TaskRow> = {}): void {
  setTaskStatus(d, task, "completed", { completedAt: d.timestamp, error: null, maybePushed: false, ...patch });
  d.emit("task:completed", { ...taskRef(task), commitSha: task.commitSha });
  for (const id of dependantIds(d, task.id)) {
    const dependant = d.tasks.require(id);
    d.tasks.update(dependant, { unmetDependencies: dependant.unmetDependencies - 1 });
    refreshTask(d, dependant);
  }
  refreshPhases(d, [d.phases.require(task.phaseId)]);
}

export function blockTask(d: Decision, task: TaskRow, reason: string, by: "person" | "agent"): void {
  setTaskStatus(d, task, "blocked", { blockedReason: reason });
  d.emit("task:blocked", { ...taskRef(task), reason });
  postTaskItem(d, task, {
    type: by === "agent" ? "question" : "info",
    topic: "task_blocked",
    title: `"${task.name}" is blocked`,
    body: reason,
    options: ["unblock", "cancel"],
    freeText: task.agentId ? "Unblocks the task and sends your words to its agent." : null,
  });
}

export function failTask(d: Decision, task: TaskRow, reason: string): void {
  setTaskStatus(d, task, "failed", { error: reason });
  const agent = d.agents.get(task.agentId);
  if (agent) d.agents.update(agent, { result: { success: false, summary: reason, filesChanged: task.filesChanged } });
  d.emit("task:failed", { ...taskRef(task), reason: shortReason(reason) });
  postTaskItem(d, task, {
    type: "error",
    topic: "task_failed",
    title: `"${task.name}" failed`,
    body: reason,
    options: ["retry", "complete", "cancel"],
    freeText: task.agentId ? "Retries the task and sends your words to its agent." : null,
  });
}

/** Uses up one attempt. The task goes round again, its agent knowing why, until none is left. */
export function returnTask(d: Decision, task: TaskRow, problem: string, advice: string): void {
  const attempts = task.attempts + 1;
  d.tasks.update(task, { attempts, error: problem });
  // Given on the last attempt too, so that a retry starts from it.
  if (task.agentId) giveInput(d, task.agentId, "feedback", `${problem}\n\n${advice}`);
  if (attempts >= MAX_ATTEMPTS) return failTask(d, task, `Gave up after ${attempts} attempts. ${problem}`);
  d.emit("task:returned", { ...taskRef(task), reason: shortReason(problem), attempts });
  queueTask(d, task);
}

/** Only a completed task releases its dependants, so a cancelled one that has any needs a person. */
export function flagCancelledPrerequisite(d: Decision, task: TaskRow): void {
  const waiting = dependantIds(d, task.id)
    .map((id) => d.tasks.require(id))
    .filter((dependant) => !isFinished(dependant));
  if (waiting.length === 0) return closeItem(d, subjects.task(task.id));
  postTaskItem(d, task, {
    type: "question",
    topic: "task_cancelled",
    title: `Other tasks wait for "${task.name}", which was cancelled`,
    body: `Waiting: ${listOf(waiting.map(({ key }) => key))}. Retry it, or mark it complete to let them go on without it.`,
    options: ["retry", "complete"],
  });
}

export const shortReason = (text: string) => head(firstLine(text), 300);

/** Takes a task away from its run or the merge queue, keeping its work. The caller then sets its status. */
export function withdrawTask(d: Decision, task: TaskRow, reason: string): void {
  if (task.maybePushed)
    throw invalid(`The task "${task.key}" is being merged right now. Try again when that has ended.`);
  stopRun(d, d.runs.get(task.runId), reason);
  markAgentHalted(d, task.agentId, "stopped", reason);
}
