/**
 * A push must meet the settings as they are when it is made, and not as they were when its run began. An edit stops
 * the run that it has outdated, and the git gateway asks here before it lets any push through, whatever the runner.
 */

import type { RunRow } from "../../tables/replicated.ts";
import { restartMerge } from "../gates/recall.ts";
import { branchState, updateBranchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveIntegration } from "../kernel/queries.ts";
import { requireLeasedRun, stopRun } from "../scheduling/leases.ts";
import { failBranchJob, MOVED_SINCE_APPROVAL } from "./branch-jobs.ts";

/** `settingsHash` stands for the project's verify and setup commands, secrets and base branch as they now are. */
export function restartIfOutdated(d: Decision, { settingsHash }: { settingsHash: string }): void {
  const run = liveIntegration(d);
  const given = run && d.store.lease.get(run.id)?.settingsHash;
  if (given && given !== settingsHash) restartMerge(d, run, "The project's settings have changed.");
}

type Push = {
  runId: string;
  headSha: string;
  settingsHash: string;
  /** For a landing: where the initiative's branch is. */
  branchTip?: string | null;
};

/** Returns why the push may not go ahead, or null if it may. */
export function authorizePush(d: Decision, { runId, headSha, settingsHash, branchTip }: Push): string | null {
  const { run, lease } = requireLeasedRun(d, runId);
  restartIfOutdated(d, { settingsHash });
  if (run.status === "stopping") return "The run has been told to stop, so it may push nothing more.";
  if (lease.action !== "land") {
    const mayHavePushed = lease.action === "merge" || branchState(d).mayHavePushed;
    updateBranchState(d, { existed: true, pushedSha: headSha, mayHavePushed });
    return null;
  }
  return branchTip === d.initiative.headSha ? null : refuseLanding(d, run);
}

function refuseLanding(d: Decision, run: RunRow): string {
  stopRun(d, run, MOVED_SINCE_APPROVAL);
  updateBranchState(d, { inspect: true });
  if (d.initiative.branchJob === "land") failBranchJob(d, "land", MOVED_SINCE_APPROVAL);
  return MOVED_SINCE_APPROVAL;
}
