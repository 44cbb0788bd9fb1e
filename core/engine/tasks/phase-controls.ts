/** What a person can do to a phase. */
import { invalid } from "../../errors.ts";
import type { PhaseRow } from "../../tables/replicated.ts";
import { isEntry } from "../../tables/tasks.ts";
import { isFinished, isUnderWay } from "../../task-statuses.ts";
import { closeItem, postPhaseItem, subjects } from "../inbox/items.ts";
import { type Decision, phaseRef } from "../kernel/decision.ts";
import { executionsInPhase, requireActive } from "../kernel/queries.ts";
import { dependantPhases, markPhaseCompleted, markPhaseStarted, refreshPhases } from "../scheduling/readiness.ts";
import { completeTaskByHand } from "./controls.ts";
import { queue } from "./transitions.ts";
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
  for (const execution of executionsInPhase(d, phase.id)) if (execution.status === "pending") queue(d, execution);
  return { phase, reason: null };
}

export function completePhase(d: Decision, { id }: Target): PhaseRow {
  const phase = controlledPhase(d, id, [], "complete");
  const unfinished = executionsInPhase(d, id).filter((execution) => !isFinished(execution));
  const busy = unfinished.find(isUnderWay);
  if (busy) throw invalid(`Cannot complete the phase "${phase.key}": its task "${busy.key}" is under way.`);
  for (const execution of unfinished) if (!isEntry(execution)) completeTaskByHand(d, { id: execution.id });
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
  const begun = executionsInPhase(d, id).some((execution) => execution.startedAt);
  d.phases.update(phase, { status: begun ? "in_progress" : "queued", blockedReason: null });
  closeItem(d, subjects.phase(id));
  d.emit("phase:unblocked", phaseRef(phase));
  refreshPhases(d, [phase]);
  return phase;
}
