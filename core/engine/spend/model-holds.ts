/** A model hold stops every agent of an initiative, when the budget is used up or the model cannot be reached. */
import type { ModelHold } from "../../contracts/initiative.ts";
import { OUTAGE_HOLD_WEIGHT } from "../../reply-clock.ts";
import { formatUsd } from "../../text.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns, unfinishedTaskCount } from "../kernel/queries.ts";
import { suspendRun } from "../tasks/transitions.ts";

/** A rate limit that lasts this long is worth telling a person, who could add an account. */
const LONG_REST_MS = 15 * 60_000;

const suggestedBudgetUsd = (d: Decision) =>
  Math.ceil(Math.max(d.initiative.budgetUsd ?? 0, d.initiative.spentUsd, 0.5) * 2);

/** Keeps agents from being dispatched. Commands and merges cost nothing, so they go on. */
function holdModels(d: Decision, hold: ModelHold): void {
  if (d.initiative.modelHold?.reason !== hold.reason)
    d.emit("initiative:held", { reason: hold.reason, message: hold.message });
  d.updateInitiative({ modelHold: hold });
  if (hold.until) d.setTimer("model_hold", "", Date.parse(hold.until) - d.now);
  else d.clearTimer("model_hold");

  const item = { subject: subjects.model, type: "error", body: hold.message, options: ["retry"] as string[] } as const;
  switch (hold.reason) {
    case "budget":
      return postItem(d, {
        ...item,
        type: "question",
        topic: "budget",
        title: `The budget of ${formatUsd(d.initiative.budgetUsd ?? 0)} is used up`,
        options: [`raise to $${suggestedBudgetUsd(d)}`],
        freeText: "An amount in dollars becomes the new budget.",
      });
    case "workspace_budget":
      return postItem(d, { ...item, topic: "budget", title: "The workspace's monthly budget is used up" });
    case "unpriced_model":
      return postItem(d, { ...item, topic: "budget", title: "The model has no price" });
    case "no_account":
      return postItem(d, { ...item, topic: "account", title: "No account can be used" });
    case "overloaded":
      return postItem(d, { ...item, type: "info", topic: "account", title: "The model API is not answering" });
    case "rate_limited":
      if (Date.parse(hold.until ?? "") - d.now < LONG_REST_MS) return closeItem(d, subjects.model);
      return postItem(d, { ...item, type: "info", topic: "account", title: "Every account is rate-limited" });
  }
}

/** Lifts the hold, or only one for these `reasons`. If its cause is still there, the next model call brings it back. */
export function releaseModels(d: Decision, { reasons }: { reasons?: readonly ModelHold["reason"][] } = {}): void {
  const hold = d.initiative.modelHold;
  if (!hold || (reasons && !reasons.includes(hold.reason))) return;
  closeItem(d, subjects.model);
  liftHold(d, hold);
}

function liftHold(d: Decision, { reason }: ModelHold): void {
  d.updateInitiative({ modelHold: null });
  d.clearTimer("model_hold");
  d.emit("initiative:released", { reason });
}

const isInOutage = (d: Decision) => d.ledger.failedModelCalls >= OUTAGE_HOLD_WEIGHT;

/** An outage's item stays while agents try again, or a silent API would keep it out of the inbox most of the time. */
export function expireModelHold(d: Decision): void {
  const hold = d.initiative.modelHold;
  if (hold?.reason === "overloaded" && isInOutage(d)) liftHold(d, hold);
  else releaseModels(d);
}

/** Called when the API has given a valid reply. */
export function endOutage(d: Decision): void {
  if (isInOutage(d) && !d.initiative.modelHold) closeItem(d, subjects.model);
  d.ledger.failedModelCalls = 0;
}

/** With nothing left that could call a model, a hold would only keep a timer and a stale inbox item. */
export function dropNeedlessModelHold(d: Decision): void {
  if (!d.initiative.modelHold && !isInOutage(d)) return;
  const hasWork = unfinishedTaskCount(d) > 0 || liveRuns(d).some((run) => run.kind === "agent");
  if (hasWork && d.initiative.status === "active") return;
  releaseModels(d);
  closeItem(d, subjects.model);
}

/** Puts the initiative's agents on hold, and stops the run whose model call showed the need. */
export function holdRun(d: Decision, { runId, hold }: { runId: string; hold: ModelHold }): void {
  holdModels(d, hold);
  suspendRun(d, d.runs.require(runId), hold.message);
}
