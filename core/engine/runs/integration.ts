import type { IntegrationJob } from "../../contracts/runner.ts";
import { invalid } from "../../errors.ts";
import { branchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { recordInspection } from "../merging/inspection.ts";
import { failRestoring, unrestoredResults } from "../merging/lost-work.ts";
import { endIntegration, recordPush } from "../merging/outcomes.ts";
import { undecidedResults, widenBatch } from "../merging/queue.ts";
import { recordRejection } from "../merging/rejections.ts";
import { taskBrief } from "../roles/worker-brief.ts";
import { requireLeasedRun } from "../scheduling/leases.ts";
import type { RunKind } from "./run-kind.ts";

/** An integration run merges results, syncs, lands, inspects the branch, or restores what the branch has lost. */
export const integrationRun = {
  job(d, run, { action }): IntegrationJob {
    const batch = action === "restore" ? unrestoredResults(d, run) : undecidedResults(d, run);
    const results = batch.flatMap((execution) => {
      const { work, summary, agentId } = execution;
      const agentName = d.agents.get(agentId)?.name ?? null;
      return work ? [{ task: taskBrief(d, execution), summary: summary ?? "", agentName, work }] : [];
    });
    const { headSha, baseSha } = d.initiative;
    // While work is lost, an inspection compares the branch with the head that had it.
    const knownHeadSha = (action === "inspect" && branchState(d).loss?.lastHeadSha) || headSha;
    // To a runner, restoring is merging, and inspecting is merging nothing.
    const job = action === "sync" || action === "land" ? action : "merge";
    return { kind: "integration", action: job, results, knownHeadSha, baseSha };
  },
  report(d, run, { action, maxDurationMs }, report) {
    if (report.type === "landed") recordPush(d, run, action ?? "merge", report);
    else if (report.type === "inspected") recordInspection(d, run, report);
    else if (report.type === "rejected" && action === "restore") failRestoring(d, report.log, report.taskId);
    else if (report.type === "rejected") recordRejection(d, run, report);
    else return false;
    // Splitting a failed batch takes many verifications, so the time limit starts again with each result reported.
    if (maxDurationMs) d.setTimer("run_deadline", run.id, maxDurationMs);
    return true;
  },
  end: (d, run, { action }, outcome) => endIntegration(d, run, action ?? "merge", outcome),
} satisfies RunKind;

/** Returns a merge's job again, with the results that have come since it began. */
export function reopenMerge(d: Decision, { runId }: { runId: string }) {
  const { run, lease } = requireLeasedRun(d, runId);
  if (!lease.action || lease.action === "sync" || lease.action === "land")
    throw invalid("Only a run that merges results has a batch.");
  if (lease.action === "merge") widenBatch(d, run);
  return { projectId: d.initiative.projectId, job: integrationRun.job(d, run, lease) };
}
