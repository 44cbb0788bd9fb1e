import type { PhaseRow, TaskRow } from "../tables/replicated.ts";
import { type Decision, phaseRef } from "./decision.ts";
import { closeItem, subjects } from "./inbox.ts";
import { dependantIds, prerequisiteIds } from "./lookups.ts";

export function refreshTask(d: Decision, task: TaskRow): void {
  const ready =
    task.status === "queued" &&
    task.unmetDependencies === 0 &&
    task.runId === null &&
    !task.racing &&
    d.phases.require(task.phaseId).open &&
    !d.timer("task_backoff", task.id);
  d.tasks.update(task, { ready });
}

/** Opens, closes, completes or reopens phases as their state demands, and then the phases behind them. */
export function refreshPhases(d: Decision, phases: readonly PhaseRow[]): void {
  const waiting = phases.toReversed();
  for (let phase = waiting.pop(); phase; phase = waiting.pop()) {
    const open =
      phase.status !== "blocked" &&
      prerequisiteIds(d, phase.id).every((id) => d.phases.require(id).status === "completed");
    if (d.phases.update(phase, { open })) {
      for (const task of d.tasks.find({ phaseId: phase.id })) refreshTask(d, task);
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

/** Says whether the phase became, or ceased to be, completed. */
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
