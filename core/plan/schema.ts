import { z } from "zod";
import { line, longText, name, shellCommand } from "../contracts/common.ts";
import { MAX_PHASES, MAX_TASKS } from "../limits.ts";

export const priorities = ["low", "medium", "high"] as const;
export const categories = ["execute", "verify", "research"] as const;

export const planKey = line(200);

/** A task's own fields, without defaults, so that an edit changes only what it names. */
export const taskFields = {
  name: name.describe("One line."),
  description: longText.describe("What to build, and how to know that it is done."),
  priority: z.enum(priorities).describe("Of the tasks that are ready, those with a higher priority start first."),
  category: z.enum(categories).describe("Only `execute` must change files."),
  files: z
    .array(line(500))
    .max(500)
    .describe("Paths, folders or globs that the task changes. Tasks that overlap do not run together."),
  approval: z.boolean().describe("A person approves the result before it merges."),
};

export const planTaskSchema = z
  .strictObject({
    key: planKey.describe("Unique among the plan's tasks."),
    name: taskFields.name,
    description: taskFields.description.default(""),
    dependsOn: z.array(planKey).default([]).describe("The keys of the tasks that it waits for, from any phase."),
    priority: taskFields.priority.default("medium"),
    category: taskFields.category.default("execute"),
    files: taskFields.files.default([]),
    approval: taskFields.approval.default(false),
    done: z.boolean().default(false).describe("The task is already finished, and does not run."),
    command: shellCommand.optional().describe("A shell command that runs in place of a model."),
  })
  .meta({ id: "PlanTask" });

export const planPhaseSchema = z
  .strictObject({
    key: planKey.describe("Unique among the plan's phases."),
    name: taskFields.name,
    description: longText.default("").describe("What the phase is for. The agents of its tasks read it."),
    dependsOn: z.array(planKey).default([]).describe("The keys of the phases that it waits for."),
    tasks: z.array(planTaskSchema).default([]).describe("Its tasks."),
  })
  .meta({ id: "PlanPhase" });

export const planSchema = z
  .strictObject({
    $schema: z.string().optional().describe("The address of the JSON Schema, for editors."),
    name: name.optional().describe("One line. `cw run` names the initiative after it."),
    goal: longText.optional().describe("What the whole plan is for. Every agent reads it."),
    phases: z.array(planPhaseSchema).max(MAX_PHASES, "is over the limit of 2,000 phases").describe("Its phases."),
  })
  .refine((plan) => plan.phases.reduce((sum, phase) => sum + phase.tasks.length, 0) <= MAX_TASKS, {
    error: "is over the limit of 10,000 tasks an initiative",
    path: ["phases"],
  })
  .meta({ id: "Plan" });

export type Plan = z.output<typeof planSchema>;
export type PlanTask = z.output<typeof planTaskSchema>;

const planFormats = ["coxswain", "gsd", "speckit", "kiro", "taskmaster", "beads"] as const;
export type PlanFormat = (typeof planFormats)[number];

export const planWarningSchema = z
  .object({ file: z.string(), line: z.int(), message: z.string() })
  .meta({ id: "PlanWarning" });
export type PlanWarning = z.infer<typeof planWarningSchema>;

export const readPlanSchema = z.object({
  format: z.enum(planFormats),
  plan: planSchema,
  warnings: z.array(planWarningSchema),
});
export type ReadPlan = z.output<typeof readPlanSchema>;

/** A file as the user saved it. `path` is relative, with forward slashes. */
export type PlanFile = { path: string; bytes: Uint8Array };
