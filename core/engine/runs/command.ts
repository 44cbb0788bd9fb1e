import { endExecutionRun } from "../executions/outcomes.ts";
import { needsApproval } from "../gates/approval.ts";
import { taskOf } from "../kernel/queries.ts";
import { taskBrief } from "../roles/worker-brief.ts";
import type { RunKind } from "./run-kind.ts";

export const commandRun: RunKind = {
  job(d, run) {
    const execution = d.executions.require(run.taskId ?? "");
    const command = taskOf(d, execution).command ?? "";
    return { kind: "command", task: taskBrief(d, execution), command, verifyResult: needsApproval(d, execution) };
  },
  end: (d, run, _lease, outcome) => endExecutionRun(d, d.executions.require(run.taskId ?? ""), outcome),
};
