/** Turns what an agent submits into a proposal. Each of these throws before it writes, so the agent can try again. */
import { z } from "zod";
import { proposedPageSchema } from "../contracts/planning.ts";
import { invalid } from "../errors.ts";
import { MAX_EXCERPT_CHARS } from "../limits.ts";
import { diffPlans, type FlatPlan, flatten, mergePlans } from "../plan/changes.ts";
import { categories, planSchema, priorities } from "../plan/schema.ts";
import type { AgentRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import type { Decision } from "./decision.ts";
import { UNDER_WAY } from "./lookups.ts";
import { assignmentOf } from "./planner.ts";
import { closeProposal, currentPlan, propose } from "./proposals.ts";

/** A worker that keeps finding more to do would otherwise flood the inbox. */
const MAX_FOLLOW_UP_PROPOSALS = 3;

// Strict tools take no length or pattern rules, so these are loose, and the plan's own schema has the last word.
const submittedTask = z.strictObject({
  key: z.string().describe("Short, kebab-case and unique in the plan. An existing key replaces that task."),
  name: z.string().describe("In the imperative; it becomes the commit's subject."),
  description: z
    .string()
    .describe(
      "All that an agent who has seen nothing else needs: what to build, where, and the interfaces that it shares with other tasks.",
    ),
  check: z.string().describe("How to know that it is done: the command to run or the behaviour to see."),
  dependsOn: z.array(z.string()).describe("Keys of the tasks whose merged work it needs."),
  files: z.array(z.string()).describe("The files or folders it will change. Tasks that overlap do not run together."),
  priority: z.enum(priorities).optional(),
  category: z.enum(categories).optional().describe("`execute`, the default, must change files; the others need not."),
  approval: z.boolean().optional().describe("True if a person should see the result before it merges."),
});
const summary = z.string().describe("For the person who decides: the approach, the assumptions made and the risks.");

export const planSubmission = z.strictObject({
  summary,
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
export const pageSubmission = z.strictObject({
  summary,
  title: z.string(),
  content: z.string().describe("The whole page, as Markdown."),
});
export const followUpSubmission = z.strictObject({ summary, tasks: z.array(submittedTask) });

type SubmittedPhase = z.output<typeof planSubmission>["phases"][number];

function readSubmission(current: FlatPlan, phases: SubmittedPhase[]): FlatPlan {
  const plan = planSchema.parse({
    phases: phases.map((phase) => ({
      ...phase,
      description: phase.description ?? current.phase.get(phase.key.trim())?.description,
      tasks: phase.tasks.map(({ check, ...task }) => {
        if (!check.trim()) throw invalid(`The task "${task.key}" does not say how it is checked.`);
        return { ...task, description: `${task.description}\n\nDone when: ${check}` };
      }),
    })),
  });
  for (const [noun, items] of [
    ["phase", plan.phases],
    ["task", plan.phases.flatMap((phase) => phase.tasks)],
  ] as const) {
    const seen = new Set<string>();
    const twice = items.find(({ key }) => seen.size === seen.add(key).size);
    if (twice) throw invalid(`Duplicate ${noun} key "${twice.key}".`);
  }
  return flatten(plan);
}

function proposeAsPlanner(
  d: Decision,
  agent: AgentRow,
  draft: Pick<Parameters<typeof propose>[1], "summary" | "changes">,
): string {
  const replaced = d.proposals.get(assignmentOf(d, agent).proposalId);
  const proposal = propose(d, {
    ...draft,
    summary: head(draft.summary, MAX_EXCERPT_CHARS),
    source: "planner",
    agentId: agent.id,
  });
  if (replaced?.status === "pending") closeProposal(d, replaced, "superseded");
  d.store.assignment.update(agent.id, { proposalId: proposal.id, submitted: true });
  return "The proposal is valid and now waits for the person's decision. End your turn with one sentence.";
}

export function submitPlan(d: Decision, agent: AgentRow, input: z.output<typeof planSubmission>): string {
  const current = currentPlan(d);
  const { removeTasks: tasks = [], removePhases: phases = [] } = input;
  const unknown = tasks.find((key) => !current.task.has(key)) ?? phases.find((key) => !current.phase.has(key));
  if (unknown) throw invalid(`There is no "${unknown}" to remove.`);
  const submitted = readSubmission(current, input.phases);
  for (const key of [...submitted.task.keys(), ...tasks]) {
    const status = d.tasks.first({ key })?.status;
    if (status && (status === "completed" || UNDER_WAY.includes(status))) {
      throw invalid(
        `The task "${key}" is ${status.replace("_", " ")} and cannot be changed. Leave it out, or add a new task.`,
      );
    }
  }
  const { scope, targetId } = assignmentOf(d, agent);
  const ownPhase = d.phases.get(targetId)?.key;
  const stray = scope === "phase" && [...submitted.phase.keys(), ...phases].find((key) => key !== ownPhase);
  if (stray) throw invalid(`You were asked about the phase "${ownPhase}" only, not "${stray}".`);
  return proposeAsPlanner(d, agent, {
    summary: input.summary,
    changes: diffPlans(current, mergePlans(current, submitted, { phases, tasks })),
  });
}

export function submitPage(
  d: Decision,
  agent: AgentRow,
  { summary, ...text }: z.output<typeof pageSubmission>,
): string {
  const page = d.pages.require(assignmentOf(d, agent).targetId ?? "");
  const before = { title: page.title, content: page.content };
  return proposeAsPlanner(d, agent, {
    summary,
    changes: [{ entity: "page", key: page.id, before, after: proposedPageSchema.parse(text) }],
  });
}

export function submitFollowUps(d: Decision, agent: AgentRow, input: z.output<typeof followUpSubmission>): string {
  if (d.proposals.count({ agentId: agent.id }) >= MAX_FOLLOW_UP_PROPOSALS) {
    throw invalid("You have proposed enough. Put anything more in your final summary.");
  }
  const current = currentPlan(d);
  const phase = current.phase.get("follow-ups") ?? { key: "follow-ups", name: "Follow-ups", dependsOn: [] };
  const tasks = input.tasks.map((task) => ({
    ...task,
    dependsOn: [...new Set([agent.taskKey ?? "", ...task.dependsOn])],
  }));
  const submitted = readSubmission(current, tasks.length > 0 ? [{ ...phase, tasks }] : []);
  const taken = [...submitted.task.keys()].find((key) => current.task.has(key));
  if (taken) throw invalid(`The plan already has a task "${taken}". Choose another key.`);
  const changes = diffPlans(current, mergePlans(current, submitted));
  propose(d, { source: "follow_up", agentId: agent.id, summary: head(input.summary, MAX_EXCERPT_CHARS), changes });
  return "Proposed; a person will decide. Carry on with your own task.";
}
