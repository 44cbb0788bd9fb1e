/** Turns what was set aside for a model call into what it cost. */
import { backoffMs } from "../../backoff.ts";
import type { Usage } from "../../contracts/agent.ts";
import { roundUsd } from "../../models.ts";
import { isoTime } from "../../tables/columns.ts";
import type { Charge } from "../../workspace/effects.ts";
import { agentRef } from "../agents/agents.ts";
import { postNotice } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { holdRun } from "./model-holds.ts";

/** Calls in a row that the API fails before agents stop trying for a while. */
const FAILED_CALLS_BEFORE_HOLD = 6;
const OUTAGE_BACKOFF = { firstMs: 15_000, maxMs: 600_000 };

export type Settlement = {
  callId: string;
  costUsd: number;
  usage?: Usage;
  /** The stream broke before the API gave its final count. */
  estimated?: boolean;
  /** Says what went wrong, if the API was overloaded, failing or out of reach. */
  outage?: string;
};

/** Charges for a call, once however often it is told. It works after the run's lease has ended too. */
export function settleCall(
  d: Decision,
  { callId, costUsd, usage, estimated = false, outage }: Settlement,
): { held: boolean } {
  const call = d.store.modelCall.get(callId);
  if (!call) return { held: false };
  closeCall(d, { callId, costUsd });
  if (costUsd > 0 || usage) charge(d, call.runId, costUsd, usage, estimated);
  if (outage) return { held: recordOutage(d, call.runId, outage) };
  if (usage && !estimated) d.ledger.failedModelCalls = 0;
  return { held: false };
}

/** Charges the whole reservation of a call whose cost was never reported. Without an id, it charges every open call. */
export function chargeUnsettledCalls(d: Decision, callId?: string): void {
  for (const call of d.store.modelCall.find(callId ? { id: callId } : {})) {
    closeCall(d, { callId: call.id, costUsd: null });
    if (call.reservedUsd > 0) charge(d, call.runId, call.reservedUsd, undefined, true);
  }
}

function closeCall(d: Decision, { callId, costUsd }: Charge): void {
  d.store.modelCall.delete({ id: callId });
  d.clearTimer("unsettled_calls", callId);
  d.owe({ kind: "charge", callId, costUsd });
}

function charge(d: Decision, runId: string, costUsd: number, usage: Usage | undefined, estimated: boolean): void {
  const run = d.runs.require(runId);
  d.updateInitiative({ spentUsd: roundUsd(d.initiative.spentUsd + costUsd) });
  const execution = d.executions.get(run.taskId);
  if (execution) d.executions.update(execution, { spentUsd: roundUsd(execution.spentUsd + costUsd) });
  const agent = d.agents.get(run.agentId);
  if (!agent) return;
  const total = { ...agent.usage };
  for (const counter of Object.keys(total) as (keyof Usage)[]) total[counter] += usage?.[counter] ?? 0;
  d.agents.update(agent, { spentUsd: roundUsd(agent.spentUsd + costUsd), usage: total });
  d.emit("agent:charged", { ...agentRef(agent), costUsd, estimated });
}

/** An outage is no task's fault: work waits it out, longer each time, without using up attempts. */
function recordOutage(d: Decision, runId: string, cause: string): boolean {
  const excess = ++d.ledger.failedModelCalls - FAILED_CALLS_BEFORE_HOLD;
  if (excess < 0) return false;
  const until = isoTime(d.now + backoffMs(excess + 1, OUTAGE_BACKOFF));
  const message = `${cause} The agents' work is saved, and they try again at ${until}.`;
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
