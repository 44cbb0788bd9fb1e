import type { z } from "zod";
import type { createInitiativeSchema, updateInitiativeSchema } from "../contracts/initiative.ts";
import { invalid } from "../errors.ts";
import type { InitiativeRow } from "../tables/replicated.ts";
import { isFinished } from "../task-statuses.ts";
import { canReachModel, type ModelAccess } from "./agent-profiles.ts";
import { noAccountError } from "./agents.ts";
import { checkVersion, type Decision } from "./decision.ts";
import { releaseModels, releaseProject, suspendRun } from "./holds.ts";
import { closeItem, postPhaseItem, repostItem, subjects } from "./inbox.ts";
import { liveRuns, requireActive } from "./lookups.ts";
import { queueEverything } from "./plan-index.ts";
import { refreshPhases } from "./readiness.ts";
import { closeRun } from "./runs.ts";
import { chargeUnsettledCalls } from "./spend.ts";
import { flagCancelledPrerequisite } from "./task-status.ts";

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
    taskCount: 0,
    finishedTaskCount: 0,
    baseSha: null,
    headSha: null,
    verified: null,
    landedSha: null,
    pullRequest: null,
    branchJob: null,
    diff: null,
    modelHold: null,
    projectHold: null,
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
  if (patch.budgetUsd !== undefined || patch.model !== undefined || patch.profileId !== undefined)
    releaseModels(d, { reasons: ["budget", "unpriced_model"] });
  return d.initiative;
}

/** Starting again also retries whatever is on hold. */
export function startInitiative(d: Decision, access: ModelAccess): InitiativeRow {
  requireActive(d);
  const { taskCount, mode, started, paused } = d.initiative;
  if (taskCount === 0) throw invalid("The initiative has no tasks. Give it a plan, or accept a proposal, first.");
  const needsModel = access.hasAccount
    ? undefined
    : d.tasks
        .select(["key", "status", "profileId"], { command: null })
        .find((task) => !isFinished(task) && !canReachModel(d, access, task.profileId));
  if (needsModel) throw noAccountError(`The task "${needsModel.key}" needs a model`);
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

/** Completing empties the inbox, even of what unfinished work waits for: a pull request can be merged at any time. */
function restoreInbox(d: Decision): void {
  for (const phase of d.phases.find({ status: "blocked" })) postPhaseItem(d, phase);
  for (const task of d.tasks.find({ status: { in: ["failed", "blocked", "pending_approval", "in_progress"] } }))
    if (task.status !== "in_progress" || !task.runId) repostItem(d, subjects.task(task.id));
  for (const task of d.tasks.find({ status: "cancelled" })) flagCancelledPrerequisite(d, task);
  for (const { id } of d.proposals.find({ status: "pending" })) repostItem(d, subjects.proposal(id));
  for (const { id } of d.agents.find({ status: "waiting_for_input", taskId: null }))
    repostItem(d, subjects.planner(id));
}

export function deleteInitiative(d: Decision): void {
  for (const run of liveRuns(d)) closeRun(d, run, "deleted");
  chargeUnsettledCalls(d);
  d.store.timer.delete({});
  d.emit("initiative:deleted", {});
  d.ledger.deleted = true;
}

/** Removes what runs showed. Work and conversations stay, so nothing unmerged is lost. */
export function pruneOutput(d: Decision): void {
  if (d.initiative.status === "active") return;
  d.store.outputChunk.delete({});
  d.updateInitiative({ outputPruned: true });
  d.owe({ kind: "prune_output" });
}
