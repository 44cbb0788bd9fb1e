/** Enforces an initiative's budget: a model call goes ahead only if the most that it could cost can be set aside. */
import { type Fit, fitCall, grantAgain, totalReserved } from "../../budget.ts";
import type { ModelHold } from "../../contracts/initiative.ts";
import { AppError, invalid } from "../../errors.ts";
import type { Quote } from "../../models.ts";
import { formatUsd } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { awaitSettlements, requireLeasedRun } from "../scheduling/leases.ts";
import { holdRun, releaseModels } from "./model-holds.ts";

/** How long a call may stay open once its run has gone on to another. */
const ABANDONED_CALL_MS = 120_000;

export const unpricedHold = (model: string): ModelHold => ({
  reason: "unpriced_model",
  message: `The model "${model}" has no price, so a budget cannot cover it. Add its price to CW_MODELS, choose another model, or remove the budget.`,
  until: null,
});

/** `promptUsd` is what the call is charged if nothing more is ever heard of it. */
type CallRequest = { runId: string; callId: string; model: string; quote: Quote | null; promptUsd: number };

/** `held` means that the run has been told to stop, and why. */
type Reservation =
  | Exclude<Fit, { verdict: "refine" | "wait" | "exhausted" | "unpriced" }>
  | { verdict: "refine" | "wait" }
  | { verdict: "held"; message: string };

export function reserveCall(d: Decision, { runId, callId, model, quote, promptUsd }: CallRequest): Reservation {
  const { run } = requireLeasedRun(d, runId);
  if (run.kind !== "agent") throw new AppError("FORBIDDEN", "Only an agent's run may call a model.");
  if (run.status === "stopping") return { verdict: "held", message: "The run has been told to stop." };
  const known = d.store.modelCall.get(callId);
  if (known) return grantAgain(known, quote);
  // A copy of the request that arrives after its call was settled has nobody behind it, and would be charged again.
  if (d.store.receipt.get(callId)) return { verdict: "wait" };
  // A refined quote means that money is short. An earlier call of this run whose gateway died would keep its
  // reservation, and so make this call wait, until the run ended.
  if (quote?.refined) awaitSettlements(d, runId, ABANDONED_CALL_MS);
  const { budgetUsd, spentUsd } = d.initiative;
  const fit = fitCall({ budgetUsd, spentUsd, reservedUsd: totalReserved(d.store.modelCall.find({})) }, quote);
  if (fit.verdict === "granted") {
    d.store.modelCall.put({
      id: callId,
      runId,
      reservedUsd: fit.reservedUsd,
      costSoFar: { costUsd: promptUsd },
      isSlow: false,
    });
    return fit;
  }
  if (fit.verdict === "refine" || fit.verdict === "wait") return { verdict: fit.verdict };
  const message = `${formatUsd(spentUsd)} of ${formatUsd(budgetUsd ?? 0)} is spent, and the next model call might cost more than is left. The agents' work is saved; raising the budget resumes it.`;
  const hold: ModelHold = fit.verdict === "unpriced" ? unpricedHold(model) : { reason: "budget", message, until: null };
  holdRun(d, { runId, hold });
  return { verdict: "held", message: hold.message };
}

/** Takes a person's answer to the item about the budget, such as "raise to $50" or "50". */
export function raiseBudget(d: Decision, text: string): void {
  const amount = Number(/^(?:raise to )?\$?(\d{1,7}(?:\.\d+)?)$/i.exec(text.trim())?.[1]);
  const current = d.initiative.budgetUsd ?? 0;
  if (!(amount > current)) throw invalid(`Give the new budget in dollars, above the present ${formatUsd(current)}.`);
  d.updateInitiative({ budgetUsd: amount });
  d.emit("initiative:updated", {});
  releaseModels(d, { reasons: ["budget", "unpriced_model"] });
}
