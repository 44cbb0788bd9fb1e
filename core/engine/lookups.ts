import { AppError, invalid } from "../errors.ts";
import type { PhaseRow, RunRow, TaskRow } from "../tables/replicated.ts";
import type { TaskStatus } from "../task-statuses.ts";
import type { Decision } from "./decision.ts";

/** Between dispatch and merge. */
export const UNDER_WAY: readonly TaskStatus[] = ["in_progress", "pending_approval", "merging"];

export const unfinishedTaskCount = (d: Decision) => d.initiative.taskCount - d.initiative.finishedTaskCount;

export function findTask(d: Decision, idOrKey: string): TaskRow {
  const task = d.tasks.get(idOrKey) ?? d.tasks.first({ key: idOrKey });
  if (!task) throw new AppError("NOT_FOUND", `This initiative has no task "${idOrKey}".`);
  return task;
}

export function findPhase(d: Decision, idOrKey: string): PhaseRow {
  const phase = d.phases.get(idOrKey) ?? d.phases.first({ key: idOrKey });
  if (!phase) throw new AppError("NOT_FOUND", `This initiative has no phase "${idOrKey}".`);
  return phase;
}

export const dependantIds = (d: Decision, prerequisiteId: string) =>
  d.store.dependency.find({ prerequisiteId }).map((edge) => edge.dependantId);

export const prerequisiteIds = (d: Decision, dependantId: string) =>
  d.store.dependency.find({ dependantId }).map((edge) => edge.prerequisiteId);

export const liveRuns = (d: Decision): RunRow[] =>
  d.runs.find({ status: { in: ["pending", "running", "stopping"] } }, { orderBy: ["id"] });

export function requireActive(d: Decision): void {
  const { status } = d.initiative;
  if (status !== "active") throw invalid(`The initiative is ${status}. Reopen it first.`);
}

export function requireStatus(task: TaskRow, allowed: readonly TaskStatus[], verb: string): void {
  if (!allowed.includes(task.status)) {
    throw invalid(`Cannot ${verb} the task "${task.key}": it is ${task.status.replace("_", " ")}.`);
  }
}
