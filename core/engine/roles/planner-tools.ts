import { z } from "zod";
import { type Change, proposedPageSchema } from "../../contracts/planning.ts";
import { invalid } from "../../errors.ts";
import { MAX_EXCERPT_CHARS } from "../../limits.ts";
import { diffPlans, mergePlans } from "../../plan/changes.ts";
import type { PlanningRow } from "../../tables/initiative-object.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { isUnderWay } from "../../task-statuses.ts";
import { head } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { closeProposal, currentPlan, propose } from "../plan/proposals.ts";
import { markSubmitted } from "./assignments.ts";
import { defineTool } from "./role.ts";
import { proposalSummary, readSubmission, submittedTask } from "./submitted-tasks.ts";

export function planningOf(d: Decision, agent: AgentRow): PlanningRow {
  const planning = d.store.planning.get(agent.id);
  if (!planning) throw new Error(`The agent ${agent.name} is not a planner.`);
  return planning;
}

const planSubmission = z.strictObject({
  summary: proposalSummary,
  phases: z
    .array(
      z.strictObject({
        key: z.string().describe("An existing key keeps that phase and the tasks of it that you do not name."),
        name: z.string(),
        description: z.string().optional(),
        dependsOn: z
          .array(z.string())
          .describe("Keys of phases that must be wholly finished first. Prefer task dependencies."),
        tasks: z.array(submittedTask),
      }),
    )
    .describe("The phases and tasks to add or replace. What you leave out stays as it is."),
  removeTasks: z.array(z.string()).optional().describe("Keys of existing tasks to remove."),
  removePhases: z.array(z.string()).optional().describe("Keys of existing phases to remove, once they have no tasks."),
});

export const submitPlan = defineTool(
  {
    name: "submit_proposal",
    description:
      "Submit your plan for the person to decide on. If it is refused, mend what the error names and submit again.",
    writes: true,
  },
  planSubmission,
  (d, agent, input) => {
    const current = currentPlan(d);
    const { removeTasks: tasks = [], removePhases: phases = [] } = input;
    const unknown = tasks.find((key) => !current.task.has(key)) ?? phases.find((key) => !current.phase.has(key));
    if (unknown) throw invalid(`There is no "${unknown}" to remove.`);
    const submitted = readSubmission(current, input.phases);
    for (const key of [...submitted.task.keys(), ...tasks]) {
      const [task] = d.executions.select(["status"], { key });
      if (task && (task.status === "completed" || isUnderWay(task)))
        throw invalid(
          `The task "${key}" is ${task.status.replace("_", " ")} and cannot be changed. Leave it out, or add a new task.`,
        );
    }
    const { scope, targetId } = planningOf(d, agent);
    const ownPhase = d.phases.get(targetId)?.key;
    const stray = scope === "phase" && [...submitted.phase.keys(), ...phases].find((key) => key !== ownPhase);
    if (stray) throw invalid(`You were asked about the phase "${ownPhase}" only, not "${stray}".`);
    return submit(d, agent, input.summary, diffPlans(current, mergePlans(current, submitted, { phases, tasks })));
  },
);

export const submitPage = defineTool(
  { name: "submit_proposal", description: "Submit the refined page for the person to decide on.", writes: true },
  z.strictObject({
    summary: proposalSummary,
    title: z.string(),
    content: z.string().describe("The whole page, as Markdown."),
  }),
  (d, agent, { summary, ...text }) => {
    const page = d.pages.require(planningOf(d, agent).targetId ?? "");
    const before = { title: page.title, content: page.content };
    return submit(d, agent, summary, [{ entity: "page", key: page.id, before, after: proposedPageSchema.parse(text) }]);
  },
);

function submit(d: Decision, agent: AgentRow, summary: string, changes: Change[]): string {
  const replaced = d.proposals.get(planningOf(d, agent).proposalId);
  const proposal = propose(d, {
    changes,
    summary: head(summary, MAX_EXCERPT_CHARS),
    source: "planner",
    agentId: agent.id,
  });
  if (replaced?.status === "pending") closeProposal(d, replaced, "superseded");
  d.store.planning.update(agent.id, { proposalId: proposal.id });
  markSubmitted(d, agent);
  return "The proposal is valid and now waits for the person's decision. End your turn with one sentence.";
}
