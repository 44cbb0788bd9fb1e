/** Turns what was set aside for a model call into what it cost. */
import { backoffMs } from "../../backoff.ts";
import type { CallCost } from "../../budget.ts";
import type { Usage } from "../../contracts/agent.ts";
import { roundUsd } from "../../models.ts";
import { OUTAGE_HOLD_WEIGHT, type Outage } from "../../reply-clock.ts";
import { isoTime } from "../../tables/columns.ts";
import type { ModelCallRow } from "../../tables/initiative-object.ts";
import { agentRef } from "../agents/agents.ts";
import { closeItem, postNotice, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { keepReceipt } from "../kernel/receipts.ts";
import { endOutage, holdRun } from "./model-holds.ts";

const OUTAGE_BACKOFF = { firstMs: 15_000, maxMs: 600_000 };
const SLOW_CALL = "slow-model-call";

type Settlement = CallCost & { callId: string; outage?: Outage };

/** Charges for a call, once however often it is told. It works after the run's lease has ended too. */
export function settleCall(d: Decision, { callId, outage, ...cost }: Settlement): { held: boolean } {
  const call = d.store.modelCall.get(callId);
  if (!call) return { held: false };
  closeCall(d, call, cost);
  if (outage) return { held: recordOutage(d, call.runId, outage) };
  if (cost.usage && !cost.estimated) endOutage(d);
  return { held: false };
}

type Progress = { callId: string; cost?: CallCost; isSlow: boolean };

/**
 * Stores what an open call has cost so far, which is charged if its gateway dies. `stop` tells the gateway that
 * nobody waits for the reply any more, so that it must not run up a cost that would never be charged.
 */
export function recordCallProgress(d: Decision, { callId, cost, isSlow }: Progress): { stop: boolean } {
  const call = d.store.modelCall.get(callId);
  if (!call) return { stop: true };
  d.store.modelCall.update(callId, { costSoFar: cost ?? call.costSoFar, isSlow });
  const run = d.runs.require(call.runId);
  if (run.status === "ended") return { stop: true };
  // The call is not abandoned after all, since its gateway is still at work.
  d.clearTimer("unsettled_calls", callId);
  if (isSlow && !call.isSlow && run.status === "running")
    postNotice(d, SLOW_CALL, {
      title: "A model call is taking long",
      body: "A reply has been arriving for several minutes. The model may only be thinking hard, and this notice closes when the reply ends. One that takes longer than any real reply could is given up.",
    });
  return { stop: false };
}

/** Charges a call that its gateway never settled for what it was last known to cost. Without an id, every open call. */
export function chargeUnsettledCalls(d: Decision, callId?: string): void {
  for (const call of d.store.modelCall.find(callId ? { id: callId } : {})) {
    // A call that began under an earlier version has no progress, so only its worst case is known.
    const { costUsd, usage } = call.costSoFar ?? { costUsd: call.reservedUsd };
    closeCall(d, call, { costUsd, usage, estimated: true });
  }
}

function closeCall(d: Decision, { id: callId, runId, isSlow }: ModelCallRow, cost: CallCost): void {
  d.store.modelCall.delete({ id: callId });
  keepReceipt(d.store, callId, d.now);
  d.clearTimer("unsettled_calls", callId);
  d.owe({ kind: "charge", callId, costUsd: cost.costUsd, estimated: cost.estimated });
  if (cost.costUsd > 0 || cost.usage) charge(d, runId, cost);
  if (isSlow && d.store.modelCall.find({ isSlow }).length === 0) closeItem(d, subjects.notice(SLOW_CALL));
}

function charge(d: Decision, runId: string, { costUsd, usage, estimated = false }: CallCost): void {
  const addedTo = (row: { spentUsd: number; estimatedUsd: number }) => ({
    spentUsd: roundUsd(row.spentUsd + costUsd),
    estimatedUsd: roundUsd(row.estimatedUsd + (estimated ? costUsd : 0)),
  });
  const run = d.runs.require(runId);
  d.updateInitiative(addedTo(d.initiative));
  const execution = d.executions.get(run.taskId);
  if (execution) d.executions.update(execution, addedTo(execution));
  const agent = d.agents.get(run.agentId);
  if (!agent) return;
  const total = { ...agent.usage };
  for (const counter of Object.keys(total) as (keyof Usage)[]) total[counter] += usage?.[counter] ?? 0;
  d.agents.update(agent, { ...addedTo(agent), usage: total });
  d.emit("agent:charged", { ...agentRef(agent), costUsd, estimated });
}

/** An outage is no task's fault: work waits it out, longer each time, without using up attempts. */
function recordOutage(d: Decision, runId: string, { cause, weight }: Outage): boolean {
  const before = d.ledger.failedModelCalls;
  // Weight only hastens the first hold. From then on, each failure doubles the wait once.
  d.ledger.failedModelCalls = Math.max(before + 1, Math.min(before + weight, OUTAGE_HOLD_WEIGHT));
  const excess = d.ledger.failedModelCalls - OUTAGE_HOLD_WEIGHT;
  if (excess < 0) return false;
  const until = isoTime(d.now + backoffMs(excess + 1, OUTAGE_BACKOFF));
  const message = `${cause} The agents' work is saved, and they try again by themselves, at least every ten minutes.`;
  holdRun(d, { runId, hold: { reason: "overloaded", message, until } });
  return true;
}

export function recordAccountSwitch(
  d: Decision,
  change: { from: string; to: string; reason: string; needsPerson: boolean },
): void {
  const { from, to, reason } = change;
  d.emit("account:switched", { from, to, reason });
  if (!change.needsPerson) return;
  postNotice(d, `account:${from}`, {
    title: `The account "${from}" was set aside`,
    body: `${reason} "${to}" has taken over.`,
  });
}
