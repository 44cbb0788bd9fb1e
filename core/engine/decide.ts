import { AppError } from "../errors.ts";
import type { LedgerRow } from "../tables/initiative-object.ts";
import { type InitiativeStore, ONLY_ROW } from "../tables/store.ts";
import { actions, lightActions } from "./actions.ts";
import { settleRaces } from "./executions/races.ts";
import type { NewInitiative } from "./initiative/controls.ts";
import { updateMode } from "./initiative/progress.ts";
import { askAboutProjectHold } from "./initiative/project-hold.ts";
import { NEW_BRANCH } from "./kernel/branch-state.ts";
import { Decision, type DecisionContext } from "./kernel/decision.ts";
import { askAboutLostWork } from "./merging/lost-work.ts";
import { dropNeedlessBackoff } from "./merging/queue.ts";
import { tendPreviews } from "./previews/previews.ts";
import { updateDemand } from "./runs/slots.ts";
import { dropNeedlessModelHold } from "./spend/model-holds.ts";

type Actions = typeof actions;
export type ActionName = keyof Actions;
export type ActionArgs<Name extends ActionName> = Parameters<Actions[Name]>[1];
export type ActionResult<Name extends ActionName> = ReturnType<Actions[Name]>;

function newLedger({ id, workspaceId }: NewInitiative): LedgerRow {
  const counters = { lastEventSeq: 0, publishedSeq: 0, forwardedSeq: 0, lastBatch: 0, lastEffect: 0, demandVersion: 0 };
  const health = { integrationCrashes: 0, failedModelCalls: 0 };
  return {
    id: ONLY_ROW,
    workspaceId,
    initiativeId: id,
    deleted: false,
    wantsSlot: false,
    branch: NEW_BRANCH,
    ...counters,
    ...health,
  };
}

/**
 * The one way in which an initiative changes: a function of its state, an action and the time.
 * Call it inside a transaction, since it may throw after it has written.
 */
export function decide<Name extends ActionName>(
  store: InitiativeStore,
  name: Name,
  args: ActionArgs<Name>,
  context: DecisionContext,
): ActionResult<Name> {
  const stored = store.ledger.get(ONLY_ROW);
  const ledger = stored ? { ...stored } : name === "createInitiative" && newLedger(args as NewInitiative);
  if (!ledger || ledger.deleted) throw new AppError("NOT_FOUND", "The initiative does not exist.");

  const d = new Decision(store, ledger, context);
  const result = (actions[name] as (d: Decision, args: unknown) => unknown)(d, args);
  if (!Object.hasOwn(lightActions, name)) afterAction(d);
  const fields = Object.keys(ledger) as (keyof LedgerRow)[];
  if (!stored || fields.some((field) => ledger[field] !== stored[field])) store.ledger.put(ledger);
  return result as ActionResult<Name>;
}

/** Lets the higher parts of the engine react to what an action has changed, so that the lower need not call them. */
function afterAction(d: Decision): void {
  const exists = !d.ledger.deleted;
  settleRaces(d);
  if (exists && d.initiative.status === "active") {
    const hasLostWork = askAboutLostWork(d);
    updateMode(d);
    if (!hasLostWork) askAboutProjectHold(d);
  }
  dropNeedlessModelHold(d);
  dropNeedlessBackoff(d);
  updateDemand(d);
  if (exists) tendPreviews(d);
}
