import { z } from "zod";
import { line, longText, name, shellCommand } from "../contracts/common.ts";
import { MAX_PHASES, MAX_TASKS } from "../limits.ts";

export const priorities = ["low", "medium", "high"] as const;
export const categories = ["execute", "verify", "research"] as const;

export const planKey = line(200);

/** A task's own fields, without defaults, so that an edit changes only what it names. */
export const taskFields = {
  name,
  description: longText.describe("What to build, and how to know that it is done."),
  priority: z.enum(priorities),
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
    name,
    description: taskFields.description.default(""),
    dependsOn: z.array(planKey).default([]).describe("Task keys, from any phase."),
    priority: taskFields.priority.default("medium"),
    category: taskFields.category.default("execute"),
    files: taskFields.files.default([]),
    approval: taskFields.approval.default(false),
    done: z.boolean().default(false).describe("Already finished."),
    command: shellCommand.optional().describe("A shell command that runs in place of a model."),
  })
  .meta({ id: "PlanTask" });

export const planPhaseSchema = z
  .strictObject({
    key: planKey.describe("Unique among the plan's phases."),
    name,
    description: longText.default(""),
    dependsOn: z.array(planKey).default([]).describe("Phase keys."),
    tasks: z.array(planTaskSchema).default([]),
  })
  .meta({ id: "PlanPhase" });

export const planSchema = z
  .strictObject({
    $schema: z.string().optional(),
    name: name.optional(),
    goal: longText.optional().describe("What the whole plan is for. Every agent reads it."),
    phases: z.array(planPhaseSchema).max(MAX_PHASES, "is over the limit of 2,000 phases"),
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
