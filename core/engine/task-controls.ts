/** What a person can do to a task. */

import type { TaskRow } from "../tables/replicated.ts";
import { isFinished, taskStatuses } from "../task-statuses.ts";
import { type Decision, taskRef } from "./decision.ts";
import { DISPATCH_ORDER, dispatchTask, nextTask } from "./dispatch.ts";
import { requireActive, requireStatus } from "./lookups.ts";
import { refreshPhases } from "./readiness.ts";
import {
  blockTask,
  completeTask,
  flagCancelledPrerequisite,
  queueAfresh,
  queueTask,
  setTaskStatus,
  withdrawTask,
} from "./task-status.ts";
import { whyNotNow } from "./waiting.ts";

type Target = { id: string };

const UNFINISHED = taskStatuses.filter((status) => !isFinished({ status }));

function controlledTask(d: Decision, id: string): TaskRow {
  requireActive(d);
  return d.tasks.require(id);
}

export function queueTaskByHand(d: Decision, { id }: Target): TaskRow {
  const task = controlledTask(d, id);
  requireStatus(task, ["pending", "queued"], "queue");
  if (task.status === "pending") queueTask(d, task);
  return task;
}

export function dispatchNextTask(d: Decision): { task: TaskRow | null; reason: string | null } {
  requireActive(d);
  const task = nextTask(d);
  if (task) {
    dispatchTask(d, task);
    return { task, reason: null };
  }
  const closest =
    d.tasks.first({ ready: true }, { orderBy: DISPATCH_ORDER }) ??
    d.tasks.first({ status: "queued" }, { orderBy: ["position"] });
  return { task: null, reason: closest ? whyNotNow(d, closest) : "No task is queued." };
}

export function completeTaskByHand(d: Decision, { id, summary }: Target & { summary?: string }): TaskRow {
  const task = controlledTask(d, id);
  if (task.status === "completed") return task;
  withdrawTask(d, task, "Its task was marked as done.");
  if (d.initiative.mode === "planning") d.updateInitiative({ mode: "execution" });
  const warning = task.work ? "Marked as done by hand: its saved work was not merged." : task.warning;
  completeTask(d, task, { summary, warning });
  return task;
}

export function blockTaskByHand(d: Decision, { id, reason }: Target & { reason: string }): TaskRow {
  const task = controlledTask(d, id);
  requireStatus(task, UNFINISHED, "block");
  withdrawTask(d, task, reason);
  blockTask(d, task, reason, "person");
  return task;
}

export function unblockTask(d: Decision, { id }: Target): TaskRow {
  const task = controlledTask(d, id);
  requireStatus(task, ["blocked"], "unblock");
  d.emit("task:unblocked", taskRef(task));
  if (task.requested) queueAfresh(d, task);
  else queueTask(d, task);
  return task;
}

export function retryTask(d: Decision, { id }: Target): TaskRow {
  const task = controlledTask(d, id);
  requireStatus(task, task.command ? ["failed", "cancelled", "pending_approval"] : ["failed", "cancelled"], "retry");
  queueAfresh(d, task);
  return task;
}

export function cancelTask(d: Decision, { id }: Target): TaskRow {
  const task = controlledTask(d, id);
  if (task.status === "cancelled") return task;
  requireStatus(task, UNFINISHED, "cancel");
  withdrawTask(d, task, "Its task was cancelled.");
  setTaskStatus(d, task, "cancelled");
  d.emit("task:cancelled", taskRef(task));
  flagCancelledPrerequisite(d, task);
  refreshPhases(d, [d.phases.require(task.phaseId)]);
  return task;
}
