/**
 * The life of an agent that has an assignment in place of a task. It reads the repository without changing it, and
 * hands its work in through a tool that calls `markSubmitted`. It is not dispatched: it gets a run as soon as it needs one.
 */
import type { Outcome } from "../../contracts/runner.ts";
import type { AssignmentRow } from "../../tables/initiative-object.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import {
  createAgent,
  inputsOf,
  markAgentCompleted,
  markAgentHalted,
  markAgentResumed,
  runOfAgent,
} from "../agents/agents.ts";
import { askQuestion } from "../agents/questions.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import { holdProject } from "../initiative/project-hold.ts";
import type { Decision } from "../kernel/decision.ts";
import { crashBackoffMs, createRun, MAX_CRASHES, stopRun } from "../scheduling/leases.ts";
import { shortReason } from "../tasks/setbacks.ts";
import { alreadyFinished, type Role, takePrompt } from "./role.ts";

type AssignedRole = Pick<Role, "tools" | "readsUntrustedCode" | "fork"> & {
  /** Should hold nothing about one initiative, so that all agents of the role share it in the model's cache. */
  systemPrompt: string;
  /** The agent's first message, and the commit to read if that is not the tip of the initiative's branch. */
  assign(
    d: Decision,
    agent: AgentRow,
    instructions: string | null,
  ): { assignment: string; head?: { ref: string; sha: string } };
  /** Called when the agent stops, or gives up, without having submitted. */
  onAbandoned?(d: Decision, agent: AgentRow): void;
};

export function assignedRole({ systemPrompt, assign, onAbandoned, ...rest }: AssignedRole): Role {
  return {
    ...rest,
    brief: (d, agent) => ({ role: agent.role, systemPrompt, ...assign(d, agent, assignmentOf(d, agent).instructions) }),
    endRun(d, agent, outcome) {
      const problem = endAssignedRun(d, agent, outcome);
      if (problem === undefined) return;
      askAboutFailure(d, agent, problem);
      onAbandoned?.(d, agent);
    },
    willRun: (d, agent) => agent.status === "waiting_for_input" || runOfAgent(d, agent.id) !== undefined,
    stop(d, agent, reason) {
      if (agent.status === "completed") throw alreadyFinished(agent);
      stopRun(d, runOfAgent(d, agent.id), reason);
      markAgentHalted(d, agent.id, "stopped", reason);
      d.clearTimer("agent_backoff", agent.id);
      closeItem(d, subjects.agent(agent.id));
      onAbandoned?.(d, agent);
    },
    resume(d, agent, prompt) {
      takePrompt(d, agent, prompt, {
        asked: agent.status === "waiting_for_input",
        finished: agent.status === "completed",
      });
      continueAssignment(d, agent);
    },
  };
}

export function assignmentOf(d: Decision, agent: AgentRow): AssignmentRow {
  const assignment = d.store.assignment.get(agent.id);
  if (!assignment) throw new Error(`The agent ${agent.name} has no assignment.`);
  return assignment;
}

export function startAssignment(d: Decision, role: AgentRow["role"], instructions: string | null): AgentRow {
  const agent = createAgent(d, role);
  d.store.assignment.put({ id: agent.id, instructions, submitted: false, crashes: 0 });
  createRun(d, { kind: "agent", agentId: agent.id });
  return agent;
}

export const markSubmitted = (d: Decision, agent: AgentRow) => d.store.assignment.update(agent.id, { submitted: true });

/** Has the agent take up its conversation again, unless it is running already. */
export function continueAssignment(d: Decision, agent: AgentRow): void {
  closeItem(d, subjects.agent(agent.id));
  d.clearTimer("agent_backoff", agent.id);
  d.store.assignment.update(agent.id, { crashes: 0 });
  const run = runOfAgent(d, agent.id);
  if (!run || run.status === "stopping") createRun(d, { kind: "agent", agentId: agent.id });
  if (agent.status !== "running") markAgentResumed(d, agent);
}

/** Returns what to tell a person if the agent will not go on by itself and has not done its job. */
function endAssignedRun(d: Decision, agent: AgentRow, outcome: Outcome): string | undefined {
  const runAgain = () => void createRun(d, { kind: "agent", agentId: agent.id });
  switch (outcome.kind) {
    case "result":
      if (inputsOf(d, agent.id).length > 0) return runAgain();
      markAgentCompleted(d, agent, outcome.summary, []);
      return assignmentOf(d, agent).submitted ? undefined : `It ended with these words:\n\n${outcome.summary}`;
    case "question":
      return void postItem(d, {
        ...askQuestion(d, agent, outcome),
        subject: subjects.agent(agent.id),
        agentId: agent.id,
      });
    case "blocked":
    case "failed": {
      const reason = outcome.kind === "blocked" ? outcome.reason : outcome.message;
      markAgentHalted(d, agent.id, "stopped", shortReason(reason));
      d.agents.update(agent, { result: { success: false, summary: reason, filesChanged: [] } });
      return reason;
    }
    case "project_fault":
      holdProject(d, { reason: outcome.reason === "disk" ? "disk" : "repository", message: outcome.message });
      return runAgain();
    case "stopped":
      return runAgain();
    default: {
      const cause = "message" in outcome ? outcome.message : "The run ended without a result.";
      const crashes = assignmentOf(d, agent).crashes + 1;
      d.store.assignment.update(agent.id, { crashes });
      markAgentHalted(d, agent.id, "crashed", shortReason(cause));
      if (crashes >= MAX_CRASHES) return `Its run broke off ${crashes} times. The last time: ${cause}`;
      return void d.setTimer("agent_backoff", agent.id, crashBackoffMs(crashes));
    }
  }
}

function askAboutFailure(d: Decision, agent: AgentRow, body: string): void {
  postItem(d, {
    subject: subjects.agent(agent.id),
    type: "error",
    topic: "planner_failed",
    title: `The ${agent.role} ${agent.name} did not finish`,
    body,
    options: ["retry", "dismiss"],
    freeText: "Continues its conversation with your words.",
    agentId: agent.id,
  });
}
