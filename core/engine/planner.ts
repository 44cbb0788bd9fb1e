import type { z } from "zod";
import type { startPlannerSchema } from "../contracts/planning.ts";
import type { Outcome } from "../contracts/runner.ts";
import { invalid } from "../errors.ts";
import type { AssignmentRow } from "../tables/initiative-object.ts";
import type { AgentRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import { canReachModel, type ModelAccess } from "./agent-profiles.ts";
import {
  askQuestion,
  createAgent,
  giveInput,
  inputsOf,
  markAgentCompleted,
  markAgentHalted,
  markAgentResumed,
  noAccountError,
  runOfAgent,
} from "./agents.ts";
import type { Decision } from "./decision.ts";
import { holdProject } from "./holds.ts";
import { closeItem, postItem, subjects } from "./inbox.ts";
import { findPhase, requireActive } from "./lookups.ts";
import { changesOf, pendingProposal } from "./proposals.ts";
import { crashBackoffMs, createRun, MAX_CRASHES } from "./runs.ts";
import { shortReason } from "./task-status.ts";

/** At three bytes each, these and the feedback fit one database row. */
const MAX_QUOTED_PROPOSAL_CHARS = 300_000;

export function assignmentOf(d: Decision, agent: AgentRow): AssignmentRow {
  const assignment = d.store.assignment.get(agent.id);
  if (!assignment) throw invalid(`The agent ${agent.name} is not a planner.`);
  return assignment;
}

export function startPlanner(d: Decision, request: z.output<typeof startPlannerSchema> & ModelAccess): AgentRow {
  requireActive(d);
  const { scope, instructions = null } = request;
  if (!canReachModel(d, request)) throw noAccountError("A planner needs a model");
  if (scope !== "plan" && !request.targetId) throw invalid(`Say which ${scope} to work on, in targetId.`);
  if (scope === "plan" && !instructions && !d.initiative.goal && !d.initiative.taskCount && !d.pages.count({})) {
    throw invalid("There is nothing to plan from. Give the initiative a goal or a page, or give instructions.");
  }
  const target = request.targetId ?? "";
  const targetId = scope === "plan" ? null : (scope === "phase" ? findPhase(d, target) : d.pages.require(target)).id;
  const agent = createAgent(d, null);
  d.store.assignment.put({
    id: agent.id,
    scope,
    targetId,
    instructions,
    proposalId: null,
    submitted: false,
    crashes: 0,
  });
  createRun(d, { kind: "agent", agentId: agent.id });
  return agent;
}

/** Has a planner take up its conversation again, unless it is in it already. */
export function continuePlanner(d: Decision, agent: AgentRow): void {
  closeItem(d, subjects.planner(agent.id));
  d.clearTimer("planner_backoff", agent.id);
  d.store.assignment.update(agent.id, { crashes: 0 });
  const run = runOfAgent(d, agent.id);
  if (!run || run.status === "stopping") createRun(d, { kind: "agent", agentId: agent.id });
  if (agent.status !== "running") markAgentResumed(d, agent);
}

/** Goes to the planner that made the proposal, or to a new one if it came from elsewhere. */
export function reviseProposal(d: Decision, { id, feedback }: { id: string; feedback: string }): AgentRow {
  const proposal = pendingProposal(d, id);
  const author = d.agents.get(proposal.agentId);
  const instructions = "Revise a proposal, as the next message asks.";
  // A missing account shows as a hold on the planner's first call.
  const agent =
    author?.role === "planner" ? author : startPlanner(d, { scope: "plan", instructions, hasAccount: true });
  d.store.assignment.update(agent.id, { proposalId: id, submitted: false });
  closeItem(d, subjects.proposal(id), feedback);
  const changes = changesOf(d, id).map(({ entity, key, after }) => JSON.stringify({ entity, key, after }));
  const text = [
    `The person asks for a revision:\n\n${feedback}`,
    "Here is the proposal as it stands, with any edits of theirs; `after: null` is a removal. None of it has been applied.",
    head(changes.join("\n"), MAX_QUOTED_PROPOSAL_CHARS),
    "Submit the whole revised proposal. It replaces this one.",
  ];
  giveInput(d, agent.id, "message", text.join("\n\n"));
  continuePlanner(d, agent);
  return agent;
}

export function endPlannerRun(d: Decision, agent: AgentRow, outcome: Outcome): void {
  const runAgain = () => createRun(d, { kind: "agent", agentId: agent.id });
  switch (outcome.kind) {
    case "result":
      if (inputsOf(d, agent.id).length > 0) return void runAgain();
      markAgentCompleted(d, agent, outcome.summary, []);
      if (!assignmentOf(d, agent).submitted)
        askAboutPlanner(d, agent, `It ended with these words:\n\n${outcome.summary}`);
      return;
    case "question":
      return postItem(d, { ...askQuestion(d, agent, outcome), subject: subjects.planner(agent.id), agentId: agent.id });
    case "blocked":
      return givePlannerUp(d, agent, outcome.reason);
    case "failed":
      return givePlannerUp(d, agent, outcome.message);
    case "project_fault":
      holdProject(d, { reason: "repository", message: outcome.message });
      return void runAgain();
    case "stopped":
      return void runAgain();
    default: {
      const cause = "message" in outcome ? outcome.message : "The run ended without a result.";
      const crashes = assignmentOf(d, agent).crashes + 1;
      d.store.assignment.update(agent.id, { crashes });
      markAgentHalted(d, agent.id, "crashed", shortReason(cause));
      if (crashes >= MAX_CRASHES)
        return askAboutPlanner(d, agent, `Its run broke off ${crashes} times. The last time: ${cause}`);
      return d.setTimer("planner_backoff", agent.id, crashBackoffMs(crashes));
    }
  }
}

function givePlannerUp(d: Decision, agent: AgentRow, reason: string): void {
  markAgentHalted(d, agent.id, "stopped", shortReason(reason));
  d.agents.update(agent, { result: { success: false, summary: reason, filesChanged: [] } });
  askAboutPlanner(d, agent, reason);
}

function askAboutPlanner(d: Decision, agent: AgentRow, body: string): void {
  postItem(d, {
    subject: subjects.planner(agent.id),
    type: "error",
    topic: "planner_failed",
    title: `The ${agent.role} ${agent.name} did not finish`,
    body,
    options: ["retry", "dismiss"],
    freeText: "Continues its conversation with your words.",
    agentId: agent.id,
  });
}
