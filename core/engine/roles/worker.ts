import { invalid } from "../../errors.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { statusesIn } from "../../task-statuses.ts";
import { listOf } from "../../text.ts";
import { attachAgent, createAgent, giveInput, inputsOf, markAgentHalted } from "../agents/agents.ts";
import { canReachModel, type ModelAccess, noAccountError } from "../agents/profiles.ts";
import { forkExecution } from "../executions/forks.ts";
import { endExecutionRun } from "../executions/outcomes.ts";
import type { Decision } from "../kernel/decision.ts";
import { requireActive, taskOf, viewOf } from "../kernel/queries.ts";
import { addFollowUp } from "../plan/follow-ups.ts";
import { nextExecution } from "../scheduling/dispatch.ts";
import { blockTaskByHand } from "../tasks/controls.ts";
import { dispatch, queueAfresh, requireStatus } from "../tasks/transitions.ts";
import { whyNotNow } from "../tasks/waiting.ts";
import { readPage } from "./reading-tools.ts";
import { alreadyFinished, type Role, takePrompt } from "./role.ts";
import { workerBrief } from "./worker-brief.ts";
import { proposeTasks } from "./worker-tools.ts";

/** A worker builds one task. It belongs to an execution, and runs whenever that execution is dispatched. */
export const worker: Role = {
  brief: (d, agent) => workerBrief(d, d.executions.require(agent.taskId ?? "")),
  tools: () => [readPage, proposeTasks],
  endRun: (d, agent, outcome) => endExecutionRun(d, d.executions.require(agent.taskId ?? ""), outcome),
  willRun: (d, agent) => isActive(ownExecution(d, agent)),
  stop(d, agent, reason) {
    const execution = ownExecution(d, agent);
    if (execution && isActive(execution)) blockTaskByHand(d, { id: execution.id, reason });
    else if (agent.status === "completed") throw alreadyFinished(agent);
  },
  resume: resumeWorker,
  fork: (d, parent, point, prompt) => createAgent(d, "worker", forkExecution(d, parent, point, prompt)),
};

/** The agent's execution, unless that has been removed or given to another agent. */
function ownExecution(d: Decision, agent: AgentRow): ExecutionRow | undefined {
  const execution = d.executions.get(agent.taskId);
  return execution?.agentId === agent.id ? execution : undefined;
}

const isActive = (execution?: ExecutionRow) => execution?.status === "in_progress" || execution?.status === "queued";

function resumeWorker(d: Decision, agent: AgentRow, prompt: string | undefined): void {
  let execution = ownExecution(d, agent);
  if (!execution) throw invalid(`The agent ${agent.name} no longer has a task.`);
  const finished = execution.status === "completed";
  if (execution.status === "merging")
    throw invalid(`The work of ${agent.name} is being merged. Resume it when that has ended.`);
  if (finished && execution.runId)
    throw invalid(`The agent ${agent.name} is still saving its work. Try again shortly.`);
  takePrompt(d, agent, prompt, {
    asked: agent.status === "waiting_for_input" && execution.status !== "queued",
    finished,
  });
  if (finished) {
    const task = taskOf(d, execution);
    execution = addFollowUp(
      d,
      { name: `Follow up on ${task.name}`, description: prompt ?? "", dependsOn: [task.key] },
      task,
    );
    attachAgent(d, agent.id, execution);
  } else queueAfresh(d, execution);
  if (nextExecution(d, { id: execution.id })) dispatch(d, execution);
}

/** Starts a new conversation on a task. Work that an earlier agent saved stays in its files. */
export function spawnAgent(
  d: Decision,
  { taskId, prompt, profileId, ...access }: { taskId: string; prompt?: string; profileId?: string } & ModelAccess,
): AgentRow {
  requireActive(d);
  const execution = d.executions.require(taskId);
  const task = viewOf(d, execution);
  if (task.command) throw invalid(`The task "${task.key}" runs a command, not an agent. Dispatch it instead.`);
  if (!canReachModel(d, access, profileId ?? task.profileId)) throw noAccountError("An agent needs a model");
  requireStatus(execution, [...statusesIn("waiting", "stuck"), "cancelled"], "spawn an agent on");
  const feedback = unansweredFeedback(d, execution);
  markAgentHalted(d, execution.agentId, "stopped", "Another agent took over its task.");
  d.executions.update(execution, { agentId: null });
  queueAfresh(d, execution);
  if (!nextExecution(d, { id: taskId })) throw invalid(whyNotNow(d, execution));
  const agent = d.agents.require(dispatch(d, execution).agentId ?? "");
  d.agents.update(agent, { chosenProfileId: profileId });
  for (const text of feedback) giveInput(d, agent.id, "feedback", text);
  if (prompt) giveInput(d, agent.id, "message", prompt);
  return agent;
}

/** Why the saved work was sent back. Giving it to a new agent also has the work moved onto the branch's new tip. */
function unansweredFeedback(d: Decision, { agentId, work }: ExecutionRow): string[] {
  const unread = inputsOf(d, agentId).flatMap(({ kind, text }) => (kind === "feedback" ? text : []));
  if (unread.length > 0 || !work?.resolving) return unread;
  return [
    `An earlier agent began to resolve conflicts in: ${listOf(work.resolving.files, 50)}. Finish that, and remove every marker.`,
  ];
}
