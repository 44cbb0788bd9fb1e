import type { Outcome } from "../contracts/runner.ts";
import type { RunRow, TaskRow } from "../tables/replicated.ts";
import { listOf } from "../text.ts";
import { askPermission, askQuestion, inputsOf, markAgentCompleted, markAgentHalted } from "./agents.ts";
import { type Decision, taskRef } from "./decision.ts";
import { holdProject } from "./holds.ts";
import { postNotice, postTaskItem } from "./inbox.ts";
import { crashBackoffMs, MAX_CRASHES } from "./runs.ts";
import { blockTask, completeTask, failTask, queueTask, returnTask, setTaskStatus, shortReason } from "./task-status.ts";

type Result = Extract<Outcome, { kind: "result" }>;

export const needsApproval = (d: Decision, task: TaskRow) => task.approval || d.initiative.requireApproval;

/** Decides what becomes of a task whose run has ended of its own accord. */
export function endTaskRun(d: Decision, run: RunRow, task: TaskRow, outcome: Outcome): void {
  switch (outcome.kind) {
    case "result":
      return acceptResult(d, task, outcome);
    case "question": {
      const agent = d.agents.get(run.agentId);
      if (!agent) return recordCrash(d, task, "A command cannot ask a question.");
      return postTaskItem(d, task, askQuestion(d, agent, outcome));
    }
    case "permission":
      return postTaskItem(d, task, askPermission(d, d.agents.require(run.agentId ?? ""), outcome.command));
    case "blocked":
      markAgentHalted(d, run.agentId, "stopped", shortReason(outcome.reason));
      return blockTask(d, task, outcome.reason, "agent");
    case "failed":
      markAgentHalted(d, run.agentId, "stopped", shortReason(outcome.message));
      if (outcome.reason === "paths")
        return returnTask(d, task, outcome.message, "Undo those changes, then finish again.");
      if (outcome.reason !== "command" && outcome.reason !== "timeout") return failTask(d, task, outcome.message);
      return returnTask(d, task, outcome.message, "Your files are kept. Finish the task by the shortest sound route.");
    case "project_fault":
      markAgentHalted(d, run.agentId, "stopped", shortReason(outcome.message));
      holdProject(d, { reason: outcome.reason === "verify" ? "setup" : outcome.reason, message: outcome.message });
      return queueTask(d, task);
    case "stopped":
      markAgentHalted(d, run.agentId, "stopped", "Its runner shut down.");
      return queueTask(d, task);
    default:
      return recordCrash(d, task, "message" in outcome ? outcome.message : "The run ended without a result.");
  }
}

function recordCrash(d: Decision, task: TaskRow, cause: string): void {
  markAgentHalted(d, task.agentId, "crashed", shortReason(cause));
  const crashes = task.crashes + 1;
  d.tasks.update(task, { crashes });
  if (crashes >= MAX_CRASHES)
    return failTask(d, task, `Its run broke off ${crashes} times in a row. The last time: ${cause}`);
  if (crashBackoffMs(crashes)) d.setTimer("task_backoff", task.id, crashBackoffMs(crashes));
  queueTask(d, task);
}

function acceptResult(d: Decision, task: TaskRow, result: Result): void {
  const { summary, work, diff, filesChanged, verify } = result;
  d.tasks.update(task, { summary, work, diff, filesChanged, verify, crashes: 0 });
  const agent = d.agents.get(task.agentId);
  if (agent) markAgentCompleted(d, agent, summary, filesChanged);
  if (result.discarded.length > 0) flagDiscardedChanges(d, task, result.discarded);

  // A message that arrived as the agent was finishing has yet to be read.
  if (inputsOf(d, task.agentId).some((input) => input.kind === "message")) return queueTask(d, task);
  if (!work && task.category === "execute") {
    const problem = "The task changed no files, and an `execute` task must.";
    if (!agent) return failTask(d, task, `${problem} If that is as it should be, mark it complete.`);
    return returnTask(
      d,
      task,
      problem,
      "Make the change. If there is truly nothing to change, say why with report_blocked.",
    );
  }
  if (!needsApproval(d, task)) return releaseResult(d, task);
  setTaskStatus(d, task, "pending_approval");
  askForApproval(d, task);
}

export function askForApproval(d: Decision, task: TaskRow): void {
  const { summary, filesChanged, verify } = task;
  d.emit("task:pending_approval", taskRef(task));
  const choice = task.attemptOf ? " Approving it merges this attempt and cancels the others." : "";
  const checked = verify
    ? `The verify command ${verify.passed ? "passed" : "FAILED"} on it.`
    : "It has not been verified.";
  postTaskItem(d, task, {
    type: "question",
    topic: "approval",
    title: `"${task.name}" awaits approval`,
    body: `${summary ?? ""}\n\nChanged: ${listOf(filesChanged, 20) || "nothing"}. ${checked}${choice}`.trim(),
    options: ["approve", "cancel"],
    freeText: task.agentId ? "Requests changes from its agent." : null,
  });
}

/** Sends a result to the merge queue; one without changes has nothing to wait for. */
export function releaseResult(d: Decision, task: TaskRow): void {
  if (!task.work) return completeTask(d, task);
  setTaskStatus(d, task, "merging");
  d.emit("task:merging", taskRef(task));
}

function flagDiscardedChanges(d: Decision, task: TaskRow, files: string[]): void {
  const warning = `Resolving a conflict dropped the other side's change in: ${listOf(files, 50)}.`;
  if (!d.tasks.update(task, { warning })) return;
  d.emit("merge:flagged", { ...taskRef(task), files });
  postNotice(d, task.id, {
    taskId: task.id,
    title: `"${task.name}" discarded another task's change`,
    body: `${warning} Check that this was right; the earlier change is still in the branch's history.`,
  });
}
