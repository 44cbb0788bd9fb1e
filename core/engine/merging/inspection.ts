/**
 * Notices that someone else has moved the branch. Every merge, sync and landing looks at the branch first. An
 * inspection is an integration run that only looks: it is asked for before review, and when the Worker finds that the
 * branch's tip is not the initiative's head.
 */

import type { MergedResult, Report } from "../../contracts/runner.ts";
import { invalid } from "../../errors.ts";
import type { RunRow } from "../../tables/replicated.ts";
import { closeItem, subjects } from "../inbox/items.ts";
import { releaseProject } from "../initiative/project-hold.ts";
import { branchState, updateBranchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveIntegration } from "../kernel/queries.ts";
import { requireLeasedRun, stopRun } from "../scheduling/leases.ts";
import { failBranchJob, MOVED_SINCE_APPROVAL } from "./branch-jobs.ts";
import { undecidedResults } from "./queue.ts";

/** Takes the tip that the Worker has just read from the repository, when the initiative's head was `comparedWith`. */
export function noteBranchTip(d: Decision, { tip, comparedWith }: { tip: string | null; comparedWith: string | null }) {
  const { existed, pushedSha } = branchState(d);
  const { headSha, status } = d.initiative;
  const isOwnPush = tip !== null && tip === pushedSha && liveIntegration(d) !== undefined;
  const hasMoved = tip !== headSha && comparedWith === headSha && !isOwnPush && (tip !== null || existed);
  if (tip !== null) updateBranchState(d, { existed: true });
  if (hasMoved && status === "active") updateBranchState(d, { inspect: true });
  return { ...readInspection(d), isInspecting: hasMoved };
}

export function readInspection(d: Decision) {
  const run = liveIntegration(d);
  const isMerging = run !== undefined && d.store.lease.get(run.id)?.action !== "inspect";
  return { initiative: d.initiative, isInspecting: branchState(d).inspect, isMerging };
}

/** The diff up to this commit has been shown, so an approval that names no commit may mean it. */
export function noteHeadShown(d: Decision, { headSha }: { headSha: string | null }): void {
  if (headSha === d.initiative.headSha) updateBranchState(d, { headUnseen: false });
}

/** The results that the branch should hold, in the order in which they were merged. */
export function listMergedResults(d: Decision, { runId }: { runId: string }): MergedResult[] {
  if (!requireLeasedRun(d, runId).lease.action) throw invalid("Only an integration run looks for merged results.");
  return d.executions
    .select(["id", "commitSha", "work"], { status: "completed" }, { orderBy: ["completedAt", "id"] })
    .flatMap(({ id, commitSha, work }) => (commitSha && work ? { taskId: id, commitSha, work } : []));
}

export function recordInspection(d: Decision, run: RunRow, report: Extract<Report, { type: "inspected" }>): void {
  const { headSha, baseSha, diff } = report;
  const { loss, mayHavePushed } = branchState(d);
  const { headSha: lastHeadSha, branchJob } = d.initiative;
  const hasMoved = headSha !== lastHeadSha;
  const lost = report.lostTaskIds.flatMap((id) => d.executions.select(["id", "key"], { id, status: "completed" }));
  d.ledger.integrationCrashes = 0;
  for (const { taskId, commitSha } of report.rewritten) {
    const execution = d.executions.get(taskId);
    if (execution?.commitSha) d.executions.update(execution, { commitSha });
  }
  updateBranchState(d, { inspect: false, readAt: d.now, loss: null });
  if (hasMoved) {
    d.updateInitiative({ headSha, baseSha, diff, verified: headSha === null ? null : false });
    updateBranchState(d, { headUnseen: true });
    d.emit("branch:moved", { headSha, lostKeys: lost.map(({ key }) => key) });
  }
  if (lost.length === 0) {
    if (loss) releaseProject(d);
    if (hasMoved && branchJob === "land") failBranchJob(d, "land", MOVED_SINCE_APPROVAL);
    return;
  }

  const taskIds = lost.map(({ id }) => id);
  updateBranchState(d, {
    loss: { lastHeadSha: loss?.lastHeadSha ?? lastHeadSha, taskIds, toRestore: [], problem: null },
  });
  // The inbox item about the lost work says all that there is to say, so the run's own ending is not needed.
  stopRun(d, run, "The branch has lost finished tasks.");
  if (!mayHavePushed)
    for (const result of undecidedResults(d, run)) d.executions.update(result, { maybePushed: false });
  if (branchJob) failBranchJob(d, branchJob, "The branch has lost finished tasks. The inbox offers to put them back.");
  closeItem(d, subjects.branch);
}
