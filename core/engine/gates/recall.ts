import { invalid } from "../../errors.ts";
import type { RunRow } from "../../tables/replicated.ts";
import { branchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveIntegration } from "../kernel/queries.ts";
import { stopRun } from "../scheduling/leases.ts";
import { approvalGate, needsApproval } from "./approval.ts";
import { runGates } from "./index.ts";

/** Stops an integration run without blaming anyone. Whatever it had left to do goes to the next. */
export function restartMerge(d: Decision, run: RunRow, reason: string): void {
  if (run.status !== "stopping") d.emit("merge:restarted", { runId: run.id, reason });
  stopRun(d, run, reason);
}

/** Takes results out of the merge queue if an edit has made them need an approval that they lack. */
export function recallUnapproved(d: Decision, taskId?: string): void {
  for (const execution of d.executions.find({ status: "merging", ...(taskId && { taskId }) })) {
    if (!needsApproval(d, execution) || execution.passedGates.includes(approvalGate.name)) continue;
    if (execution.maybePushed && branchState(d).mayHavePushed)
      throw invalid(
        `The task "${execution.key}" is being pushed right now, so it is too late to ask for its approval.`,
      );
    const run = liveIntegration(d);
    if (run?.batch.includes(execution.id)) restartMerge(d, run, `The task "${execution.key}" now needs approval.`);
    d.executions.update(execution, { maybePushed: false });
    runGates(d, execution);
  }
}
