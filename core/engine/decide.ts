import { AppError } from "../errors.ts";
import type { LedgerRow } from "../tables/initiative-object.ts";
import { type InitiativeStore, ONLY_ROW } from "../tables/store.ts";
import { byteLength } from "../text.ts";
import * as agentControls from "./agent-controls.ts";
import { callTool } from "./agent-tools.ts";
import { claimSlot, reportNoRunner, updateDemand } from "./claims.ts";
import { leaveContainer, watchContainer } from "./container-waits.ts";
import { Decision, type DecisionContext } from "./decision.ts";
import { forkAgent, listTurns } from "./forks.ts";
import { askAboutProjectHold, dropNeedlessModelHold, releaseModels, releaseProject } from "./holds.ts";
import * as initiativeControls from "./initiative-controls.ts";
import { describeRun, describeRunAgent, openRun, reopenMerge } from "./jobs.ts";
import { requestBranchJob } from "./merge-queue.ts";
import * as pages from "./pages.ts";
import * as phaseControls from "./phase-controls.ts";
import * as planEdits from "./plan-edits.ts";
import { reviseProposal, startPlanner } from "./planner.ts";
import { startPreview, stopPreview, tendPreviews, touchPreview } from "./previews.ts";
import { updateMode } from "./progress.ts";
import * as proposals from "./proposals.ts";
import * as pullRequest from "./pull-request.ts";
import { startReviewer } from "./pull-review.ts";
import { startRace } from "./races.ts";
import * as responses from "./responses.ts";
import * as review from "./review.ts";
import { applyReport, heartbeat, isNewReport, loseSlot } from "./run-reports.ts";
import { holdRun, recordAccountSwitch, reserveCall, settleCall } from "./spend.ts";
import * as taskControls from "./task-controls.ts";
import { fireTimers } from "./timers.ts";
import { phaseQueue, taskQueue, whyTask } from "./waiting.ts";
import { exportPlan, replacePlan } from "./whole-plan.ts";

/** These change nothing that dispatch depends on, and some come many times a second. */
const inertCommands = {
  exportPlan,
  whyTask,
  taskQueue,
  phaseQueue,
  readProposal: proposals.readProposal,
  proposedPlan: proposals.proposedPlan,
  listTurns,
  describeRun,
  describeRunAgent,
  openRun,
  reopenMerge,
  heartbeat,
  isNewReport,
  touchPreview,
  readProgress: pullRequest.readProgress,
};

/** A module that is spread here exports commands and nothing else. */
const commands = {
  ...inertCommands,
  ...initiativeControls,
  ...planEdits,
  ...taskControls,
  ...phaseControls,
  ...agentControls,
  ...pages,
  ...responses,
  ...review,
  ...pullRequest,
  startReviewer,
  forkAgent,
  startRace,
  startPreview,
  stopPreview,
  replacePlan,
  syncBranch: (d: Decision) => requestBranchJob(d, "sync"),
  startPlanner,
  reviseProposal,
  importPlan: proposals.importPlan,
  editProposal: proposals.editProposal,
  replaceProposedPlan: proposals.replaceProposedPlan,
  acceptProposal: proposals.acceptProposal,
  rejectProposal: proposals.rejectProposal,
  claimSlot,
  loseSlot,
  watchContainer,
  leaveContainer,
  reportNoRunner,
  applyReport,
  callTool,
  fireTimers,
  reserveCall,
  settleCall,
  holdRun,
  recordAccountSwitch,
  releaseModels,
  releaseProject,
};

type Commands = typeof commands;
export type ActionName = keyof Commands;
export type ActionArgs<Name extends ActionName> = Parameters<Commands[Name]>[1];
export type ActionResult<Name extends ActionName> = ReturnType<Commands[Name]>;

function newLedger({ id, workspaceId }: initiativeControls.NewInitiative): LedgerRow {
  const counters = { lastEventSeq: 0, publishedSeq: 0, forwardedSeq: 0, lastBatch: 0, lastEffect: 0, demandVersion: 0 };
  const health = { integrationCrashes: 0, failedModelCalls: 0 };
  return { id: ONLY_ROW, workspaceId, initiativeId: id, deleted: false, wantsSlot: false, ...counters, ...health };
}

/**
 * The one way in which an initiative changes: a function of its state, a command and the time.
 * Call it inside a transaction, since it may throw after it has written.
 */
export function decide<Name extends ActionName>(
  store: InitiativeStore,
  name: Name,
  args: ActionArgs<Name>,
  context: DecisionContext,
): ActionResult<Name> {
  const stored = store.ledger.get(ONLY_ROW);
  const ledger = stored
    ? { ...stored }
    : name === "createInitiative" && newLedger(args as initiativeControls.NewInitiative);
  if (!ledger || ledger.deleted) throw new AppError("NOT_FOUND", "The initiative does not exist.");

  const d = new Decision(store, ledger, context);
  const result = (commands[name] as (d: Decision, args: unknown) => unknown)(d, args);
  if (!Object.hasOwn(inertCommands, name)) {
    if (!ledger.deleted && d.initiative.status === "active") {
      updateMode(d);
      askAboutProjectHold(d);
    }
    dropNeedlessModelHold(d);
    updateDemand(d);
    if (!ledger.deleted) tendPreviews(d);
  }
  if (JSON.stringify(ledger) !== JSON.stringify(stored)) store.ledger.put(ledger);
  return result as ActionResult<Name>;
}

const RECEIPT_LIFETIME_MS = 3_600_000;
/** Only whole plans and proposals are larger, and storing one of those twice does no harm. */
const MAX_RECEIPT_BYTES = 600_000;

/** Runs `command` unless it has run under this id, in which case it returns what it did then. */
export function once<Result>(store: InitiativeStore, actionId: string, now: number, command: () => Result): Result {
  const receipt = store.receipt.get(actionId);
  if (receipt) return JSON.parse(receipt.result).value;
  const value = command();
  const result = JSON.stringify({ value });
  store.receipt.delete({ at: { atMost: now - RECEIPT_LIFETIME_MS } });
  if (byteLength(result) <= MAX_RECEIPT_BYTES) store.receipt.put({ id: actionId, at: now, result });
  return value;
}
