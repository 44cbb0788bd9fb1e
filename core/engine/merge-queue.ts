import type { IntegrationJob, Outcome, Report } from "../contracts/runner.ts";
import { invalid } from "../errors.ts";
import type { InitiativeRow, RunRow, TaskRow } from "../tables/replicated.ts";
import { listOf } from "../text.ts";
import { type Decision, taskRef } from "./decision.ts";
import { projectStopsRuns } from "./dispatch.ts";
import { holdProject, releaseProject } from "./holds.ts";
import { closeItem, postItem, subjects } from "./inbox.ts";
import { liveRuns, requireActive } from "./lookups.ts";
import { completeInitiative } from "./progress.ts";
import { crashBackoffMs, createRun, MAX_CRASHES } from "./runs.ts";
import { completeTask, returnTask, shortReason } from "./task-status.ts";

type Action = IntegrationJob["action"];

const MAX_BATCH = 64;

/** While the verify command is known to fail, only a repair can pass it. */
const mergeable = (d: Decision) => ({ status: "merging", ...(d.initiative.projectHold && { repair: true }) }) as const;

export function nextIntegration(d: Decision): Action | undefined {
  if (d.timer("merge_backoff") || liveRuns(d).some((run) => run.kind === "integration")) return undefined;
  const { branchJob } = d.initiative;
  if (branchJob === "sync") return "sync";
  if (!projectStopsRuns(d) && d.tasks.select(["id"], mergeable(d), { limit: 1 }).length > 0) return "merge";
  return branchJob ?? undefined;
}

export function startIntegration(d: Decision, action: Action): RunRow {
  const batch = action === "merge" ? takeWaiting(d, []) : [];
  const run = createRun(d, { kind: "integration", batch: batch.map((task) => task.id) });
  d.emit("merge:started", { runId: run.id, keys: batch.map((task) => task.key) });
  return run;
}

/** Adds the results that have come since a merge began. Only on its runner's request, which must then settle them. */
export function widenBatch(d: Decision, run: RunRow): void {
  const late = run.status === "stopping" || projectStopsRuns(d) ? [] : takeWaiting(d, run.batch);
  if (late.length === 0) return;
  d.runs.update(run, { batch: [...run.batch, ...late.map((task) => task.id)] });
  d.emit("merge:joined", { runId: run.id, keys: late.map((task) => task.key) });
}

function takeWaiting(d: Decision, takenIds: readonly string[]): TaskRow[] {
  const batch = d.tasks
    .find(mergeable(d), { orderBy: ["updatedAt", "id"] })
    .filter((task) => !takenIds.includes(task.id))
    // Those that a lost run may have pushed go first, so that the doubt about them ends.
    .sort((a, b) => Number(b.maybePushed) - Number(a.maybePushed))
    .slice(0, MAX_BATCH - takenIds.length);
  for (const task of batch) d.tasks.update(task, { maybePushed: true });
  return batch;
}

export function requestBranchJob(d: Decision, job: "sync" | "land"): InitiativeRow {
  requireActive(d);
  const current = d.initiative.branchJob;
  if (current && current !== job)
    throw invalid(`The branch's ${current === "land" ? "landing" : "sync"} has yet to finish.`);
  d.updateInitiative({ branchJob: job });
  closeItem(d, subjects.branch);
  d.emit("initiative:updated", {});
  return d.initiative;
}

/** The run's tasks that it has not yet landed or rejected. */
export function undecidedTasks(d: Decision, run: RunRow): TaskRow[] {
  return run.batch
    .flatMap((id) => d.tasks.get(id) ?? [])
    .filter((task) => task.status === "merging" && task.maybePushed);
}

export function recordLanding(
  d: Decision,
  run: RunRow,
  action: Action,
  report: Extract<Report, { type: "landed" }>,
): void {
  const { headSha, baseSha, verified } = report;
  d.ledger.integrationCrashes = 0;
  if (action === "land") {
    d.updateInitiative({ landedSha: headSha, branchJob: null });
    if (d.initiative.mode === "review" && d.initiative.status === "active") completeInitiative(d);
    return;
  }
  if (headSha && headSha !== d.initiative.headSha)
    d.updateInitiative({ headSha, baseSha, verified, diff: report.diff ?? undefined });
  if (d.initiative.branchJob === "land" && report.tasks.some(({ commitSha }) => commitSha))
    failBranchJob(d, "land", "More work was merged after the approval. Review it, and land again.");
  if (action === "sync") {
    d.updateInitiative({ branchJob: null });
    d.emit("branch:synced", { headSha: headSha ?? baseSha });
  }
  const undecided = undecidedTasks(d, run);
  for (const { taskId, commitSha } of report.tasks) {
    const task = undecided.find(({ id }) => id === taskId);
    if (task?.status !== "merging") continue;
    if (commitSha) d.emit("merge:completed", { ...taskRef(task), commitSha, verified });
    const warning = commitSha ? task.warning : "Nothing was merged: the branch already had this task's changes.";
    completeTask(d, task, { commitSha, warning });
  }
  if (action === "sync" || d.initiative.projectHold?.reason === "verify") releaseProject(d);
}

export function recordRejection(
  d: Decision,
  run: RunRow,
  report: Omit<Extract<Report, { type: "rejected" }>, "type">,
): void {
  const task = undecidedTasks(d, run).find(({ id }) => id === report.taskId);
  if (!task) return;
  d.ledger.integrationCrashes = 0;
  const files = listOf(report.files, 50);
  const [problem, advice] = {
    conflict: [
      `The work conflicts with changes that reached the branch meanwhile, in: ${files}.`,
      "Your work has been put on the branch's new tip. Resolve the conflicts so that both sides' intent survives, remove every marker, and check the result.",
    ],
    verify: [
      `The verify command failed with this work merged. The end of its log:\n\n${report.log}`,
      "Your work has been put on the branch's new tip. Find the cause and fix it; do not weaken the checks.",
    ],
    markers: [`The work adds conflict markers, in: ${files}.`, "Finish the resolution and remove every marker."],
    secret: [
      `The work holds one of the project's secrets, in: ${files}.`,
      "Remove the value, and read it from its environment variable instead.",
    ],
  }[report.reason] as [string, string];
  if (report.reason === "conflict") d.emit("merge:conflict", { ...taskRef(task), files: report.files });
  else d.emit("merge:failed", { ...taskRef(task), reason: shortReason(problem) });
  const verify = report.reason === "verify" ? { passed: false, log: report.log } : task.verify;
  d.tasks.update(task, { maybePushed: false, verify });
  returnTask(d, task, problem, advice);
}

export function endIntegration(d: Decision, run: RunRow, action: Action, outcome: Outcome): void {
  if (outcome.kind === "stopped") return;
  const jobUndone = action === "merge" ? undecidedTasks(d, run).length > 0 : d.initiative.branchJob === action;
  if (!jobUndone) return;
  if (outcome.kind !== "project_fault" && outcome.kind !== "refused") {
    return recordCrash(d, run, action, "message" in outcome ? outcome.message : "It ended without finishing its job.");
  }
  if (action !== "merge")
    return failBranchJob(d, action, outcome.message, "resolvable" in outcome && outcome.resolvable);

  const reason = outcome.kind === "refused" ? "repository" : outcome.reason;
  for (const task of undecidedTasks(d, run)) {
    // A repair is the one task that answers for a verify command that already failed.
    if (task.repair && reason === "verify")
      recordRejection(d, run, { taskId: task.id, reason, files: [], log: outcome.message });
    else d.tasks.update(task, { maybePushed: false });
  }
  holdProject(d, { reason, message: outcome.message });
}

function recordCrash(d: Decision, run: RunRow, action: Action, cause: string): void {
  const crashes = ++d.ledger.integrationCrashes;
  if (crashes < MAX_CRASHES) {
    if (crashBackoffMs(crashes)) d.setTimer("merge_backoff", "", crashBackoffMs(crashes));
    return;
  }
  const message = `Merging broke off ${crashes} times in a row. The last time: ${cause}`;
  endIntegration(d, run, action, { kind: "project_fault", reason: "repository", message });
  d.ledger.integrationCrashes = 0;
}

function failBranchJob(d: Decision, job: "sync" | "land", reason: string, resolvable = false): void {
  d.updateInitiative({ branchJob: null });
  d.emit("branch:failed", { job, reason: shortReason(reason) });
  postItem(d, {
    subject: subjects.branch,
    type: "error",
    topic: "branch",
    title: job === "sync" ? "The base branch could not be merged in" : "The branch could not be landed",
    body: resolvable ? `${reason}\n\n\`resolve\` has an agent merge the base branch in, as a task.` : reason,
    options: resolvable ? ["resolve", job, "dismiss"] : [job, "dismiss"],
  });
}
