/** What a person can do to an agent. */

import { invalid } from "../errors.ts";
import type { AgentRow, TaskRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import { canReachModel, type ModelAccess } from "./agent-profiles.ts";
import { giveInput, markAgentHalted, noAccountError, runOfAgent } from "./agents.ts";
import type { Decision } from "./decision.ts";
import { dispatchTask, nextTask } from "./dispatch.ts";
import { addFollowUp } from "./follow-ups.ts";
import { closeItem, subjects } from "./inbox.ts";
import { requireActive, requireStatus } from "./lookups.ts";
import { continuePlanner } from "./planner.ts";
import { stopRun } from "./runs.ts";
import { blockTaskByHand } from "./task-controls.ts";
import { queueAfresh } from "./task-status.ts";
import { whyNotNow } from "./waiting.ts";

/** The agent's task, unless that has been removed or given to another agent. */
function ownTask(d: Decision, agent: AgentRow): TaskRow | undefined {
  const task = d.tasks.get(agent.taskId);
  return task?.agentId === agent.id ? task : undefined;
}

/** Starts a new conversation on a task. Work that an earlier agent saved stays in its files. */
export function spawnAgent(
  d: Decision,
  { taskId, prompt, profileId, ...access }: { taskId: string; prompt?: string; profileId?: string } & ModelAccess,
): AgentRow {
  requireActive(d);
  const task = d.tasks.require(taskId);
  if (task.command) throw invalid(`The task "${task.key}" runs a command, not an agent. Dispatch it instead.`);
  if (!canReachModel(d, access, profileId ?? task.profileId)) throw noAccountError("An agent needs a model");
  requireStatus(task, ["pending", "queued", "blocked", "failed", "cancelled"], "spawn an agent on");
  markAgentHalted(d, task.agentId, "stopped", "Another agent took over its task.");
  d.tasks.update(task, { agentId: null });
  queueAfresh(d, task);
  if (!nextTask(d, { id: task.id })) throw invalid(whyNotNow(d, task));
  const agent = d.agents.require(dispatchTask(d, task).agentId ?? "");
  d.agents.update(agent, { chosenProfileId: profileId });
  if (prompt) giveInput(d, agent.id, "message", prompt);
  return agent;
}

export function stopAgent(d: Decision, { id }: { id: string }): AgentRow {
  const agent = d.agents.require(id);
  const reason = `The agent ${agent.name} was stopped by a person.`;
  const task = ownTask(d, agent);
  if (task?.status === "in_progress" || task?.status === "queued") blockTaskByHand(d, { id: task.id, reason });
  else if (agent.status === "completed") throw invalid(`The agent ${agent.name} has already finished.`);
  else if (agent.role !== "worker") {
    stopRun(d, runOfAgent(d, id), reason);
    markAgentHalted(d, id, "stopped", reason);
    d.clearTimer("planner_backoff", id);
    closeItem(d, subjects.planner(id));
  }
  return agent;
}

export function resumeAgent(d: Decision, { id, prompt }: { id: string; prompt?: string }): AgentRow {
  requireActive(d);
  const agent = d.agents.require(id);
  if (agent.status === "running") throw invalid(`The agent ${agent.name} is running. Send it a message instead.`);
  let task = ownTask(d, agent);
  const awaitsAnswer = agent.status === "waiting_for_input" && task?.status !== "queued";
  if (!prompt && awaitsAnswer) throw invalid(`The agent ${agent.name} waits for an answer. Give it as the prompt.`);
  if (!prompt && (task?.status === "completed" || (agent.role !== "worker" && agent.status === "completed"))) {
    throw invalid(`The agent ${agent.name} has finished. Give it a prompt that says what more to do.`);
  }
  if (agent.role !== "worker") {
    if (prompt) giveInput(d, id, awaitsAnswer ? "answer" : "message", prompt);
    continuePlanner(d, agent);
    return agent;
  }

  if (!task) throw invalid(`The agent ${agent.name} no longer has a task.`);
  if (task.status === "merging")
    throw invalid(`The work of ${agent.name} is being merged. Resume it when that has ended.`);
  if (task.runId && task.status === "completed")
    throw invalid(`The agent ${agent.name} is still saving its work. Try again shortly.`);
  if (task.status === "completed" && prompt) {
    task = addFollowUp(
      d,
      { name: head(`Follow up on ${task.name}`, 500), description: prompt },
      { agentId: id, dependsOn: [task.key] },
    );
    d.agents.update(agent, { taskId: task.id, taskKey: task.key });
  } else queueAfresh(d, task);
  if (prompt) giveInput(d, id, awaitsAnswer ? "answer" : "message", prompt);
  if (nextTask(d, { id: task.id })) dispatchTask(d, task);
  return agent;
}

export function messageAgent(d: Decision, { id, text }: { id: string; text: string }): AgentRow {
  const agent = d.agents.require(id);
  const status = ownTask(d, agent)?.status;
  const willRun = status
    ? status === "in_progress" || status === "queued"
    : runOfAgent(d, id) || agent.status === "waiting_for_input";
  if (!willRun)
    throw invalid(`The agent ${agent.name} is ${agent.status}, so it would not read that. Resume it with a prompt.`);
  giveInput(d, id, "message", text);
  return agent;
}
