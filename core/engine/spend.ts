import { type Fit, fitCall, grantAgain, totalReserved } from "../budget.ts";
import type { Usage } from "../contracts/agent.ts";
import type { ModelHold } from "../contracts/initiative.ts";
import { AppError } from "../errors.ts";
import { type Quote, roundUsd } from "../models.ts";
import { isoTime } from "../tables/columns.ts";
import { formatUsd } from "../text.ts";
import type { Charge } from "../workspace/monthly-spend.ts";
import { agentRef } from "./agents.ts";
import type { Decision } from "./decision.ts";
import { holdModels, suspendRun } from "./holds.ts";
import { postNotice } from "./inbox.ts";
import { awaitSettlements, requireLeasedRun } from "./runs.ts";

/** Calls in a row that the API fails before agents stop trying for a while. */
const FAILED_CALLS_BEFORE_HOLD = 6;
/** How long a call may stay open once its run has gone on to another. */
const ABANDONED_CALL_MS = 120_000;

export const unpricedHold = (model: string): ModelHold => ({
  reason: "unpriced_model",
  message: `The model "${model}" has no price, so a budget cannot cover it. Add its price to CW_MODELS, choose another model, or remove the budget.`,
  until: null,
});

type CallRequest = { runId: string; callId: string; model: string; quote: Quote | null };

/** `held` means that the run has been told to stop, and why. */
type Reservation =
  | Exclude<Fit, { verdict: "refine" | "wait" | "exhausted" | "unpriced" }>
  | { verdict: "refine" | "wait" }
  | { verdict: "held"; message: string };

export function reserveCall(d: Decision, { runId, callId, model, quote }: CallRequest): Reservation {
  const { run } = requireLeasedRun(d, runId);
  if (run.kind !== "agent") throw new AppError("FORBIDDEN", "Only an agent's run may call a model.");
  if (run.status === "stopping") return { verdict: "held", message: "The run has been told to stop." };
  const known = d.store.modelCall.get(callId);
  if (known) return grantAgain(known, quote);
  // Close to a cap, a run would wait until its time limit for an earlier call whose gateway died before settling it.
  if (quote?.refined) awaitSettlements(d, runId, ABANDONED_CALL_MS);
  const { budgetUsd, spentUsd } = d.initiative;
  const fit = fitCall({ budgetUsd, spentUsd, reservedUsd: totalReserved(d.store.modelCall.find({})) }, quote);
  if (fit.verdict === "granted") {
    d.store.modelCall.put({ id: callId, runId, reservedUsd: fit.reservedUsd });
    return fit;
  }
  if (fit.verdict === "refine" || fit.verdict === "wait") return { verdict: fit.verdict };
  const message = `${formatUsd(spentUsd)} of ${formatUsd(budgetUsd ?? 0)} is spent, and the next model call might cost more than is left. The agents' work is saved; raising the budget resumes it.`;
  const hold: ModelHold = fit.verdict === "unpriced" ? unpricedHold(model) : { reason: "budget", message, until: null };
  holdRun(d, { runId, hold });
  return { verdict: "held", message: hold.message };
}

export function holdRun(d: Decision, { runId, hold }: { runId: string; hold: ModelHold }): void {
  holdModels(d, hold);
  suspendRun(d, d.runs.require(runId), hold.message);
}

export type Settlement = {
  callId: string;
  costUsd: number;
  usage?: Usage;
  /** The stream broke before the API gave its final count. */
  estimated?: boolean;
  /** The API was overloaded, failing or out of reach: its words. */
  outage?: string;
};

/** Turns a reservation into a charge, once. It is taken even when the run's lease is over. */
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

/** Nobody knows what this call cost, or without an id any that is open, so the budgets assume the worst. */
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
  const task = d.tasks.get(run.taskId);
  if (task) d.tasks.update(task, { spentUsd: roundUsd(task.spentUsd + costUsd) });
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
  const until = isoTime(d.now + Math.min(600_000, 15_000 * 2 ** excess));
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
