import type { ExecutionRow } from "../../tables/tasks.ts";
import { isFinished } from "../../task-statuses.ts";
import type { Decision } from "../kernel/decision.ts";
import { dependantIds, taskOf, withProgress } from "../kernel/queries.ts";

/** Counts an execution's task and every unfinished task behind it, through task and phase dependencies. */
export function tasksWaitingOn(d: Decision, execution: ExecutionRow): number {
  const phaseOfTask = new Map([[execution.taskId, taskOf(d, execution).phaseId]]);
  const heldPhases = new Set<string>();
  for (const [taskId] of phaseOfTask) {
    for (const id of dependantIds(d, taskId)) {
      const [dependant] = phaseOfTask.has(id)
        ? []
        : withProgress(d, d.tasks.select(["id", "phaseId"], { id }), ["status"]);
      if (dependant && !isFinished(dependant)) phaseOfTask.set(id, dependant.phaseId);
    }
  }
  for (const phaseId of new Set(phaseOfTask.values())) for (const id of dependantIds(d, phaseId)) heldPhases.add(id);
  const inHeldPhases = unfinishedIn(d, heldPhases);
  return inHeldPhases + [...phaseOfTask.values()].filter((phaseId) => !heldPhases.has(phaseId)).length;
}

/** Counts the unfinished tasks of these phases and of all behind them, which it adds to the set. */
export function unfinishedIn(d: Decision, phaseIds: Set<string>): number {
  let total = 0;
  for (const id of phaseIds) {
    const phase = d.phases.require(id);
    total += phase.taskCount - phase.finishedTaskCount;
    for (const dependantId of dependantIds(d, id)) phaseIds.add(dependantId);
  }
  return total;
}
