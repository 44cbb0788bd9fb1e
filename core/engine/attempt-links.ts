/**
 * A race runs one task as sibling attempts. Each attempt is a task row of its own, so it asks, crashes, spends and is
 * reviewed like any task, but it is no part of the plan and never merges. The task itself waits, queued, until a person
 * chooses one attempt's result for it. This file keeps the two in step.
 */
import { invalid } from "../errors.ts";
import type { TaskRow } from "../tables/replicated.ts";
import { isFinished } from "../task-statuses.ts";
import { type Decision, taskRef } from "./decision.ts";
import { refreshTask } from "./readiness.ts";
import { setTaskStatus, withdrawTask } from "./task-status.ts";

export const attemptsOf = (d: Decision, task: TaskRow) => d.tasks.find({ attemptOf: task.id }, { orderBy: ["id"] });

export const openAttempts = (d: Decision, task: TaskRow) =>
  attemptsOf(d, task).filter((attempt) => !isFinished(attempt));

/** Call after any change of a task's status. */
export function followRace(d: Decision, task: TaskRow): void {
  if (task.racing && task.status !== "queued") endRace(d, task);
  const raced = d.tasks.get(task.attemptOf);
  if (!raced) return;
  if (isFinished(task)) return releaseIfUnattempted(d, raced);
  if (!raced.racing)
    throw invalid(`The race for "${raced.key}" is over. Fork the attempt's agent to go on from its work.`);
}

/** With no attempt left, the task runs in the ordinary way. */
export function releaseIfUnattempted(d: Decision, task: TaskRow): void {
  if (openAttempts(d, task).length === 0 && d.tasks.update(task, { racing: false })) refreshTask(d, task);
}

/** The attempts that are left keep their work, as any cancelled task does. */
function endRace(d: Decision, task: TaskRow): void {
  d.tasks.update(task, { racing: false });
  for (const attempt of openAttempts(d, task)) {
    withdrawTask(d, attempt, "The race is over.");
    setTaskStatus(d, attempt, "cancelled");
    d.emit("task:cancelled", taskRef(attempt));
  }
}
