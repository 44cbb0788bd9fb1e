import type { z } from "zod";
import type { startPlannerSchema } from "../../contracts/planning.ts";
import { invalid } from "../../errors.ts";
import type { PlanningRow } from "../../tables/initiative-object.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { head } from "../../text.ts";
import { giveInput, runOfAgent } from "../agents/agents.ts";
import { canReachModel, type ModelAccess, noAccountError } from "../agents/profiles.ts";
import { closeItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { findPhase, requireActive } from "../kernel/queries.ts";
import { askAboutProposal, changesOf, pendingProposal } from "../plan/proposals.ts";
import { assignedRole, assignmentOf, continueAssignment, startAssignment } from "./assignments.ts";
import { plannerBrief } from "./planner-brief.ts";
import { PLANNER_PROMPT } from "./planner-prompt.ts";
import { planningOf, submitPage, submitPlan } from "./planner-tools.ts";
import { readPage, readTask } from "./reading-tools.ts";

/** A planner turns a goal into a proposal: a plan, one phase's tasks, or a better page. */
export const planner = assignedRole({
  systemPrompt: PLANNER_PROMPT,
  assign: (d, agent, instructions) => ({ assignment: plannerBrief(d, planningOf(d, agent), instructions) }),
  tools: (d, agent) => [readPage, readTask, planningOf(d, agent).scope === "page" ? submitPage : submitPlan],
  // The proposal that it was revising is still there to be decided on.
  onAbandoned(d, agent) {
    const proposal = d.proposals.get(planningOf(d, agent).proposalId);
    if (proposal?.status === "pending") askAboutProposal(d, proposal);
  },
  fork: (d, parent) => assignPlanner(d, planningOf(d, parent), assignmentOf(d, parent).instructions),
});

/** Even at three bytes a character, this much and the feedback fit in one database row. */
const MAX_QUOTED_PROPOSAL_CHARS = 300_000;
const WHOLE_PLAN = { scope: "plan", targetId: null } as const;

/** If the workspace has no account, the planner's first model call puts that in the inbox. */
function assignPlanner(
  d: Decision,
  { scope, targetId }: Pick<PlanningRow, "scope" | "targetId">,
  instructions: string | null,
) {
  requireActive(d);
  if (scope === "plan" && !instructions && !d.initiative.goal && !d.initiative.taskCount && !d.pages.count({}))
    throw invalid("There is nothing to plan from. Give the initiative a goal or a page, or give instructions.");
  const agent = startAssignment(d, "planner", instructions);
  d.store.planning.put({ id: agent.id, scope, targetId, proposalId: null });
  return agent;
}

export function startPlanner(d: Decision, request: z.output<typeof startPlannerSchema> & ModelAccess): AgentRow {
  requireActive(d);
  const { scope, targetId, instructions = null } = request;
  if (!canReachModel(d, request)) throw noAccountError("A planner needs a model");
  if (scope === "plan") return assignPlanner(d, WHOLE_PLAN, instructions);
  if (!targetId) throw invalid(`Say which ${scope} to work on, in targetId.`);
  const target = scope === "phase" ? findPhase(d, targetId) : d.pages.require(targetId);
  return assignPlanner(d, { scope, targetId: target.id }, instructions);
}

/** Asks the planner that made a proposal to revise it. A proposal from an import or a worker gets a new planner. */
export function reviseProposal(d: Decision, { id, feedback }: { id: string; feedback: string }): AgentRow {
  const proposal = pendingProposal(d, id);
  const author = d.agents.get(proposal.agentId);
  const instructions = "Revise a proposal, as the next message asks.";
  const agent = author?.role === "planner" ? author : assignPlanner(d, WHOLE_PLAN, instructions);
  d.store.planning.update(agent.id, { proposalId: id });
  d.store.assignment.update(agent.id, { submitted: false });
  closeItem(d, subjects.proposal(id), feedback);
  const changes = changesOf(d, id).map(({ entity, key, after }) => JSON.stringify({ entity, key, after }));
  const text = [
    `The person asks for a revision:\n\n${feedback}`,
    "Here is the proposal as it stands, with any edits of theirs; `after: null` is a removal. None of it has been applied.",
    head(changes.join("\n"), MAX_QUOTED_PROPOSAL_CHARS),
    "Submit the whole revised proposal. It replaces this one.",
  ];
  giveInput(d, agent.id, "message", text.join("\n\n"));
  continueAssignment(d, agent);
  return agent;
}

/** Starts a planner, or passes instructions on to the one at work. Returns false if there was nothing to ask for. */
export function requestPlan(d: Decision, { instructions }: { instructions?: string }): boolean {
  const proposal = d.proposals.first({ status: "pending", source: "planner" });
  const planners = d.agents.find({ role: "planner" });
  const busy = planners.find((agent) => agent.status === "waiting_for_input" || runOfAgent(d, agent.id));
  if (!instructions && (proposal || busy || d.initiative.taskCount > 0)) return false;
  if (instructions && proposal) reviseProposal(d, { id: proposal.id, feedback: instructions });
  else if (instructions && busy) giveInput(d, busy.id, "message", instructions);
  // A missing account shows as a hold on the planner's first call.
  else assignPlanner(d, WHOLE_PLAN, instructions ?? null);
  return true;
}
