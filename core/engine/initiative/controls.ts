/** What a person can do to an initiative as a whole. */
import type { z } from "zod";
import type { createInitiativeSchema, updateInitiativeSchema } from "../../contracts/initiative.ts";
import { invalid } from "../../errors.ts";
import { nullsOf } from "../../tables/columns.ts";
import type { InitiativeRow } from "../../tables/replicated.ts";
import { initiativeTable } from "../../tables/replicated.ts";
import { isFinished, statusesIn } from "../../task-statuses.ts";
import { canReachModel, type ModelAccess, noAccountError } from "../agents/profiles.ts";
import { recallUnapproved } from "../gates/recall.ts";
import { closeItem, postPhaseItem, repostItem, subjects } from "../inbox/items.ts";
import { checkVersion, type Decision } from "../kernel/decision.ts";
import { liveRuns, requireActive, withProgress } from "../kernel/queries.ts";
import { queueEverything } from "../plan/reindex.ts";
import { closeRun } from "../scheduling/leases.ts";
import { refreshPhases } from "../scheduling/readiness.ts";
import { releaseModels } from "../spend/model-holds.ts";
import { chargeUnsettledCalls } from "../spend/settlement.ts";
import { flagCancelledPrerequisite, suspendRun } from "../tasks/transitions.ts";
import { releaseProject } from "./project-hold.ts";

const BLANK_INITIATIVE = nullsOf(initiativeTable);
const DEFAULT_BUDGET_USD = 25;
const DEFAULT_MAX_PARALLEL = 4;

export type NewInitiative = z.output<typeof createInitiativeSchema> & {
  id: string;
  workspaceId: string;
  branch: string;
};

export function createInitiative(d: Decision, fields: NewInitiative): InitiativeRow {
  const existing = d.initiatives.get(fields.id);
  if (existing) return existing;
  const initiative = d.initiatives.insert({
    ...BLANK_INITIATIVE,
    id: fields.id,
    projectId: fields.projectId,
    name: fields.name,
    branch: fields.branch,
    goal: fields.goal ?? "",
    model: fields.model ?? null,
    profileId: fields.profileId ?? null,
    maxParallel: fields.maxParallel ?? DEFAULT_MAX_PARALLEL,
    budgetUsd: fields.budgetUsd === undefined ? DEFAULT_BUDGET_USD : fields.budgetUsd,
    requireApproval: fields.requireApproval ?? false,
    maxPendingApprovals: fields.maxPendingApprovals ?? null,
    status: "active",
    mode: "planning",
    started: false,
    paused: false,
    outputPruned: false,
    spentUsd: 0,
    estimatedUsd: 0,
    taskCount: 0,
    finishedTaskCount: 0,
  });
  d.emit("initiative:created", { name: initiative.name });
  return initiative;
}

export function editInitiative(
  d: Decision,
  { version, ...patch }: z.output<typeof updateInitiativeSchema>,
): InitiativeRow {
  checkVersion(d.initiative, version);
  if (!d.updateInitiative(patch)) return d.initiative;
  d.emit("initiative:updated", {});
  if (patch.requireApproval) recallUnapproved(d);
  if (patch.budgetUsd !== undefined || patch.model !== undefined || patch.profileId !== undefined)
    releaseModels(d, { reasons: ["budget", "unpriced_model"] });
  return d.initiative;
}

/** Starts the work, unless a task needs a model and the workspace has no account to reach one with. */
export function startInitiative(d: Decision, access: ModelAccess): InitiativeRow {
  requireActive(d);
  const agentTasks = access.hasAccount ? [] : d.tasks.select(["id", "key", "profileId"], { command: null });
  const needsModel = withProgress(d, agentTasks, ["status", "racing"]).find(
    (task) => !isFinished(task) && !task.racing && !canReachModel(d, access, task.profileId),
  );
  if (needsModel) throw noAccountError(`The task "${needsModel.key}" needs a model`);
  return startWork(d);
}

/**
 * Turns automatic dispatch on, and retries whatever is on hold. If there is no account, the first model call puts
 * that in the inbox, which suits a request from GitHub that has nobody waiting for an answer.
 */
export function startWork(d: Decision): InitiativeRow {
  requireActive(d);
  const { taskCount, mode, started, paused } = d.initiative;
  if (taskCount === 0) throw invalid("The initiative has no tasks. Give it a plan, or accept a proposal, first.");
  d.updateInitiative({ started: true, paused: false, mode: mode === "planning" ? "execution" : mode });
  if (!started || paused) d.emit("initiative:started", {});
  releaseModels(d, { reasons: ["no_account", "unpriced_model", "workspace_budget", "overloaded"] });
  releaseProject(d);
  queueEverything(d);
  refreshPhases(d, d.phases.find({}, { orderBy: ["position"] }));
  return d.initiative;
}

export function pauseInitiative(d: Decision): InitiativeRow {
  requireActive(d);
  if (d.updateInitiative({ paused: true })) d.emit("initiative:paused", {});
  return d.initiative;
}

export function unpauseInitiative(d: Decision): void {
  if (d.initiative.started && d.initiative.taskCount > 0) startWork(d);
  else if (d.updateInitiative({ paused: false })) d.emit("initiative:updated", {});
}

/** A merge that is under way finishes. Items about tasks stay, since they are still true on reopening. */
export function archiveInitiative(d: Decision): InitiativeRow {
  if (!d.updateInitiative({ status: "archived" })) return d.initiative;
  for (const run of liveRuns(d)) if (run.kind !== "integration") suspendRun(d, run, "The initiative was archived.");
  releaseProject(d);
  closeItem(d, subjects.review);
  d.emit("initiative:archived", {});
  return d.initiative;
}

export function reopenInitiative(d: Decision): InitiativeRow {
  if (d.initiative.status === "active") return d.initiative;
  d.updateInitiative({ status: "active", outputPruned: false });
  d.emit("initiative:updated", {});
  restoreInbox(d);
  return d.initiative;
}

/** A pull request can be merged while work is unfinished, and completing empties the inbox. This refills it. */
function restoreInbox(d: Decision): void {
  for (const phase of d.phases.find({ status: "blocked" })) postPhaseItem(d, phase);
  for (const { id } of d.executions.find({ status: { in: [...statusesIn("stuck"), "pending_approval"] } }))
    repostItem(d, subjects.task(id));
  // Without a run, an execution that is in progress is waiting for the answer to a question.
  for (const { id } of d.executions.find({ status: "in_progress", runId: null })) repostItem(d, subjects.task(id));
  for (const execution of d.executions.find({ status: "cancelled" })) flagCancelledPrerequisite(d, execution);
  for (const { id } of d.proposals.find({ status: "pending" })) repostItem(d, subjects.proposal(id));
  for (const { id } of d.agents.find({ status: "waiting_for_input", taskId: null })) repostItem(d, subjects.agent(id));
}

export function deleteInitiative(d: Decision): void {
  for (const run of liveRuns(d)) closeRun(d, run, "deleted");
  chargeUnsettledCalls(d);
  d.store.timer.delete({});
  d.emit("initiative:deleted", {});
  d.ledger.deleted = true;
}

/** Removes the transcripts of an initiative that has ended. Saved work and conversations stay, so it can be reopened. */
export function pruneOutput(d: Decision): void {
  if (d.initiative.status === "active") return;
  d.store.outputChunk.delete({});
  d.updateInitiative({ outputPruned: true });
  d.owe({ kind: "prune_output" });
}
