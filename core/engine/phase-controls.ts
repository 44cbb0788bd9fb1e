/** What a person can do to a phase. */
import { invalid } from "../errors.ts";
import type { PhaseRow } from "../tables/replicated.ts";
import { isFinished } from "../task-statuses.ts";
import { type Decision, phaseRef } from "./decision.ts";
import { closeItem, postPhaseItem, subjects } from "./inbox.ts";
import { requireActive, UNDER_WAY } from "./lookups.ts";
import { dependantPhases, markPhaseCompleted, markPhaseStarted, refreshPhases } from "./readiness.ts";
import { completeTaskByHand } from "./task-controls.ts";
import { queueTask } from "./task-status.ts";
import { explainPhase } from "./waiting.ts";

type Target = { id: string };

function controlledPhase(d: Decision, id: string, refused: readonly PhaseRow["status"][], verb: string): PhaseRow {
  requireActive(d);
  const phase = d.phases.require(id);
  if (refused.includes(phase.status))
    throw invalid(`Cannot ${verb} the phase "${phase.key}": it is ${phase.status.replace("_", " ")}.`);
  return phase;
}

export function queuePhase(d: Decision, { id }: Target): PhaseRow {
  const phase = controlledPhase(d, id, ["in_progress", "completed", "blocked"], "queue");
  if (d.phases.update(phase, { status: "queued" })) d.emit("phase:queued", phaseRef(phase));
  return phase;
}

export function dispatchNextPhase(d: Decision): { phase: PhaseRow | null; reason: string | null } {
  requireActive(d);
  const queued = d.phases.find({ status: "queued" }, { orderBy: ["position"] });
  const phase = queued.find(({ open }) => open);
  if (!phase) {
    const [first] = queued;
    const reason = first && `The phase "${first.key}" cannot start yet. ${explainPhase(d, first)[0]?.message}`;
    return { phase: null, reason: reason ?? "No phase is queued." };
  }
  markPhaseStarted(d, phase);
  for (const task of d.tasks.find({ phaseId: phase.id, status: "pending" }, { orderBy: ["position"] }))
    queueTask(d, task);
  return { phase, reason: null };
}

export function completePhase(d: Decision, { id }: Target): PhaseRow {
  const phase = controlledPhase(d, id, [], "complete");
  const tasks = d.tasks.find({ phaseId: id }, { orderBy: ["position"] }).filter((task) => !isFinished(task));
  const busy = tasks.find((task) => UNDER_WAY.includes(task.status));
  if (busy) throw invalid(`Cannot complete the phase "${phase.key}": its task "${busy.key}" is under way.`);
  for (const task of tasks) completeTaskByHand(d, { id: task.id });
  if (phase.status !== "completed") markPhaseCompleted(d, phase);
  refreshPhases(d, [phase, ...dependantPhases(d, phase)]);
  return phase;
}

/** Its running tasks finish; nothing more starts in it or behind it. */
export function blockPhase(d: Decision, { id, reason }: Target & { reason: string }): PhaseRow {
  const phase = controlledPhase(d, id, ["completed"], "block");
  d.phases.update(phase, { status: "blocked", blockedReason: reason });
  d.emit("phase:blocked", { ...phaseRef(phase), reason });
  refreshPhases(d, [phase]);
  postPhaseItem(d, phase);
  return phase;
}

export function unblockPhase(d: Decision, { id }: Target): PhaseRow {
  const phase = controlledPhase(d, id, ["pending", "queued", "in_progress", "completed"], "unblock");
  const begun = d.tasks.select(["startedAt"], { phaseId: id }).some((task) => task.startedAt);
  d.phases.update(phase, { status: begun ? "in_progress" : "queued", blockedReason: null });
  closeItem(d, subjects.phase(id));
  d.emit("phase:unblocked", phaseRef(phase));
  refreshPhases(d, [phase]);
  return phase;
}
