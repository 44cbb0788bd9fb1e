/** Records what an integration run pushed, and how it ended. */
import type { Outcome, Report } from "../../contracts/runner.ts";
import { instructionsWarning } from "../../instructions.ts";
import type { RunRow } from "../../tables/replicated.ts";
import { completeInitiative } from "../initiative/progress.ts";
import { holdProject, releaseProject } from "../initiative/project-hold.ts";
import { branchState, updateBranchState } from "../kernel/branch-state.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { taskOf } from "../kernel/queries.ts";
import { crashBackoffMs, MAX_CRASHES } from "../scheduling/leases.ts";
import { complete } from "../tasks/transitions.ts";
import { failBranchJob } from "./branch-jobs.ts";
import { failRestoring, recordRestored, unrestoredResults } from "./lost-work.ts";
import { type IntegrationKind, undecidedResults } from "./queue.ts";
import { recordRejection } from "./rejections.ts";

/** The runner calls this report `landed` whichever branch it moved. */
type PushReport = Extract<Report, { type: "landed" }>;

export function recordPush(d: Decision, run: RunRow, kind: IntegrationKind, report: PushReport): void {
  const { headSha, baseSha, verified } = report;
  d.ledger.integrationCrashes = 0;
  if (kind === "land") {
    d.updateInitiative({ landedSha: headSha, branchJob: null });
    if (d.initiative.mode === "review" && d.initiative.status === "active") completeInitiative(d);
    return;
  }
  if (headSha && headSha !== d.initiative.headSha)
    d.updateInitiative({ headSha, baseSha, diff: report.diff ?? undefined });
  // The runner verifies the head even when it has not moved, and the verify command may have changed since.
  if (headSha) d.updateInitiative({ verified });
  updateBranchState(d, { readAt: d.now, ...(kind === "merge" && { mayHavePushed: false }) });
  if (kind === "restore") return recordRestored(d, run, report);
  if (d.initiative.branchJob === "land" && report.tasks.some(({ commitSha }) => commitSha))
    failBranchJob(d, "land", "More work was merged after the approval. Review it, and land again.");
  if (kind === "sync") {
    d.updateInitiative({ branchJob: null });
    d.emit("branch:synced", { headSha: headSha ?? baseSha });
  }
  const undecided = undecidedResults(d, run);
  for (const { taskId, commitSha } of report.tasks) {
    const execution = undecided.find(({ id }) => id === taskId);
    if (execution?.status !== "merging") continue;
    if (commitSha) d.emit("merge:completed", { ...taskRef(execution), commitSha, verified });
    const warnings = [execution.warning, instructionsWarning(execution.filesChanged)].filter(Boolean).join(" ") || null;
    const warning = commitSha ? warnings : "Nothing was merged: the branch already had this task's changes.";
    complete(d, execution, { commitSha, warning });
  }
  if (kind === "sync" || d.initiative.projectHold?.reason === "verify") releaseProject(d);
}

export function endIntegration(d: Decision, run: RunRow, kind: IntegrationKind, outcome: Outcome): void {
  if (outcome.kind === "stopped") return;
  if (!isUndone(d, run, kind)) return;
  // An older runner cannot inspect, and a repository that cannot be read is no reason to hold up a review.
  if (kind === "inspect" && outcome.kind !== "crashed") return updateBranchState(d, { inspect: false, readAt: d.now });
  if (outcome.kind !== "project_fault" && outcome.kind !== "refused")
    return recordCrash(d, run, kind, "message" in outcome ? outcome.message : "It ended without finishing its job.");
  if (kind === "restore") return failRestoring(d, outcome.message);
  if (kind === "sync" || kind === "land")
    return failBranchJob(d, kind, outcome.message, "resolvable" in outcome && outcome.resolvable);

  const reason = outcome.kind === "refused" ? "repository" : outcome.reason;
  if (reason === "verify" && d.initiative.headSha) d.updateInitiative({ verified: false });
  for (const execution of undecidedResults(d, run)) {
    // Other results are not blamed when the verify command fails without them, but a repair was meant to mend that.
    if (reason === "verify" && taskOf(d, execution).repair)
      recordRejection(d, run, { taskId: execution.id, reason, files: [], log: outcome.message });
    else d.executions.update(execution, { maybePushed: false });
  }
  holdProject(d, { reason, message: outcome.message });
}

function isUndone(d: Decision, run: RunRow, kind: IntegrationKind): boolean {
  if (kind === "merge") return undecidedResults(d, run).length > 0;
  if (kind === "restore") return unrestoredResults(d, run).length > 0;
  return kind === "inspect" ? branchState(d).inspect : d.initiative.branchJob === kind;
}

function recordCrash(d: Decision, run: RunRow, kind: IntegrationKind, cause: string): void {
  const crashes = ++d.ledger.integrationCrashes;
  if (crashes < MAX_CRASHES) {
    if (crashBackoffMs(crashes)) d.setTimer("merge_backoff", "", crashBackoffMs(crashes));
    return;
  }
  const message = `Merging broke off ${crashes} times in a row. The last time: ${cause}`;
  endIntegration(d, run, kind, { kind: "project_fault", reason: "repository", message });
  d.ledger.integrationCrashes = 0;
}
