/** The form in which planners and workers submit tasks, and its translation into a plan. */
import { z } from "zod";
import type { ProposedPhase } from "../../contracts/planning.ts";
import { invalid } from "../../errors.ts";
import { type FlatPlan, flatten } from "../../plan/changes.ts";
import { categories, planSchema, priorities } from "../../plan/schema.ts";

// Strict tools take no length or pattern rules, so these are loose, and the plan's own schema has the last word.
export const submittedTask = z.strictObject({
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
export const proposalSummary = z
  .string()
  .describe("For the person who decides: the approach, the assumptions made and the risks.");

type SubmittedPhase = Pick<ProposedPhase, "key" | "name" | "dependsOn"> & {
  description?: string;
  tasks: z.output<typeof submittedTask>[];
};

export function readSubmission(current: FlatPlan, phases: SubmittedPhase[]): FlatPlan {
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
