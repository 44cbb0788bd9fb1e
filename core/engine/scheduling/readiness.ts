import type { PhaseRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { isUnderWay } from "../../task-statuses.ts";
import { closeItem, subjects } from "../inbox/items.ts";
import { type Decision, phaseRef } from "../kernel/decision.ts";
import { dependantIds, executionsInPhase, prerequisiteIds, taskOf } from "../kernel/queries.ts";

/** Keeps the stored flags that dispatch relies on, so that finding the next task needs no pass over the plan. */
export function refreshReadiness(d: Decision, execution: ExecutionRow): void {
  const { id, status, racing, runId, work } = execution;
  const task = status === "queued" && !racing ? taskOf(d, execution) : undefined;
  const mayStart = task !== undefined && task.unmetDependencies === 0 && d.phases.require(task.phaseId).open;
  d.executions.update(execution, {
    ready: mayStart && runId === null && !d.timer("task_backoff", id),
    // One that waits for other tasks gives up its files, since those tasks may need them.
    holdsFiles: isUnderWay(execution) || (mayStart && (work !== null || runId !== null)),
  });
}

export function refreshExecutionsOf(d: Decision, taskId: string): void {
  for (const execution of d.executions.find({ taskId })) refreshReadiness(d, execution);
}

/** Opens, closes, completes or reopens phases as their state demands, and then the phases behind them. */
export function refreshPhases(d: Decision, phases: readonly PhaseRow[]): void {
  const waiting = phases.toReversed();
  for (let phase = waiting.pop(); phase; phase = waiting.pop()) {
    const open =
      phase.status !== "blocked" &&
      prerequisiteIds(d, phase.id).every((id) => d.phases.require(id).status === "completed");
    if (d.phases.update(phase, { open })) {
      for (const execution of executionsInPhase(d, phase.id)) refreshReadiness(d, execution);
    }
    if (settleCompletion(d, phase)) waiting.push(...dependantPhases(d, phase));
  }
}

export const dependantPhases = (d: Decision, phase: PhaseRow) =>
  dependantIds(d, phase.id).map((id) => d.phases.require(id));

export function markPhaseCompleted(d: Decision, phase: PhaseRow): void {
  d.phases.update(phase, { status: "completed", blockedReason: null });
  closeItem(d, subjects.phase(phase.id));
  d.emit("phase:completed", phaseRef(phase));
}

export function markPhaseStarted(d: Decision, phase: PhaseRow): void {
  if (phase.status !== "pending" && phase.status !== "queued") return;
  d.phases.update(phase, { status: "in_progress" });
  d.emit("phase:started", phaseRef(phase));
}

/** Completes or reopens the phase if its tasks call for that, and says whether it did either. */
function settleCompletion(d: Decision, phase: PhaseRow): boolean {
  const allFinished = phase.finishedTaskCount === phase.taskCount;
  if (phase.status === "completed") {
    if (allFinished) return false;
    d.phases.update(phase, { status: d.initiative.started ? "queued" : "pending" });
    d.emit("phase:reopened", phaseRef(phase));
    return true;
  }
  // Before the start, an empty phase is one whose tasks have yet to be written.
  const awaitsTasks = phase.taskCount === 0 && !d.initiative.started;
  // A finished phase still waits for those before it, or the phases behind it would overtake them.
  if (!allFinished || !phase.open || awaitsTasks) return false;
  markPhaseCompleted(d, phase);
  return true;
}
