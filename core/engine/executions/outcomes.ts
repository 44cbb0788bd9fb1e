import type { Outcome } from "../../contracts/runner.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { listOf } from "../../text.ts";
import { inputsOf, markAgentCompleted, markAgentHalted } from "../agents/agents.ts";
import { askPermission, askQuestion } from "../agents/questions.ts";
import { replaceWork } from "../agents/superseded-work.ts";
import { runGates, stopResult } from "../gates/index.ts";
import { scopeObjections } from "../gates/scope.ts";
import { postNotice, postTaskItem } from "../inbox/items.ts";
import { holdProject } from "../initiative/project-hold.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { viewOf } from "../kernel/queries.ts";
import { crashBackoffMs, MAX_CRASHES } from "../scheduling/leases.ts";
import { block, fail, sendBack, shortReason } from "../tasks/setbacks.ts";
import { queue } from "../tasks/transitions.ts";

type Result = Extract<Outcome, { kind: "result" }>;

/** Decides what becomes of an execution whose run has ended without being told to. */
export function endExecutionRun(d: Decision, execution: ExecutionRow, outcome: Outcome): void {
  const agent = d.agents.get(execution.agentId);
  const halt = (reason: string) => markAgentHalted(d, execution.agentId, "stopped", shortReason(reason));
  switch (outcome.kind) {
    case "result":
      return acceptResult(d, execution, outcome);
    case "question":
    case "permission": {
      if (!agent) return recordCrash(d, execution, "A command cannot ask a question.");
      const item =
        outcome.kind === "question" ? askQuestion(d, agent, outcome) : askPermission(d, agent, outcome.command);
      return postTaskItem(d, execution, item);
    }
    case "blocked":
      halt(outcome.reason);
      return block(d, execution, outcome.reason, "agent");
    case "failed":
      halt(outcome.message);
      if (outcome.reason === "paths") return stopResult(d, execution, scopeObjections.paths(outcome.message));
      if (outcome.reason !== "command" && outcome.reason !== "timeout") return fail(d, execution, outcome.message);
      return sendBack(
        d,
        execution,
        outcome.message,
        "Your files are kept. Finish the task by the shortest sound route.",
      );
    case "project_fault":
      halt(outcome.message);
      holdProject(d, { reason: outcome.reason === "verify" ? "setup" : outcome.reason, message: outcome.message });
      return queue(d, execution);
    case "stopped":
      halt("Its runner shut down.");
      return queue(d, execution);
    default:
      return recordCrash(d, execution, "message" in outcome ? outcome.message : "The run ended without a result.");
  }
}

/** A crash is not the work's fault, so it uses no attempt. */
function recordCrash(d: Decision, execution: ExecutionRow, cause: string): void {
  markAgentHalted(d, execution.agentId, "crashed", shortReason(cause));
  const crashes = execution.crashes + 1;
  d.executions.update(execution, { crashes });
  if (crashes >= MAX_CRASHES)
    return fail(d, execution, `Its run broke off ${crashes} times in a row. The last time: ${cause}`);
  if (crashBackoffMs(crashes)) d.setTimer("task_backoff", execution.id, crashBackoffMs(crashes));
  queue(d, execution);
}

function acceptResult(d: Decision, execution: ExecutionRow, result: Result): void {
  const { summary, work, diff, filesChanged, verify } = result;
  replaceWork(d, execution, work);
  d.executions.update(execution, { summary, diff, filesChanged, verify, crashes: 0, passedGates: [] });
  const agent = d.agents.get(execution.agentId);
  if (agent) markAgentCompleted(d, agent, summary, filesChanged);
  if (result.discarded.length > 0) flagDiscardedChanges(d, execution, result.discarded);
  // A message that arrived as the agent was finishing has yet to be read.
  if (inputsOf(d, execution.agentId).some((input) => input.kind === "message")) queue(d, execution);
  else runGates(d, execution);
}

function flagDiscardedChanges(d: Decision, execution: ExecutionRow, files: string[]): void {
  const warning = `Resolving a conflict dropped the other side's change in: ${listOf(files, 50)}.`;
  if (!d.executions.update(execution, { warning })) return;
  d.emit("merge:flagged", { ...taskRef(execution), files });
  postNotice(d, execution.id, {
    taskId: execution.id,
    title: `"${viewOf(d, execution).name}" discarded another task's change`,
    body: `${warning} Check that this was right; the earlier change is still in the branch's history.`,
  });
}
