import { z } from "zod";
import { planKey, planPhaseSchema, planTaskSchema, planWarningSchema } from "../plan/schema.ts";
import { entity, filledText, id, line, longText, name } from "./common.ts";

export const pageSummarySchema = entity("PageSummary", {
  version: z.int(),
  initiativeId: id,
  parentId: id.nullable(),
  position: z.int(),
  title: z.string(),
});
export const pageSchema = pageSummarySchema.extend({ content: z.string().describe("Markdown.") }).meta({ id: "Page" });
export type PageSummary = z.infer<typeof pageSummarySchema>;
export type Page = z.infer<typeof pageSchema>;

export const createPageSchema = z.strictObject({ title: name, content: longText.default(""), parentId: id.nullish() });
export const updatePageSchema = z.strictObject({
  version: z.int().min(1).describe("The version this edit started from. A stale one gets 409 with `details.current`."),
  title: name.optional(),
  content: longText.optional(),
  parentId: id.nullish(),
  position: z.int().min(0).optional(),
});

const proposedPhaseSchema = planPhaseSchema.omit({ tasks: true });
const proposedTaskSchema = planTaskSchema.extend({ phase: planKey });
export const proposedPageSchema = z.strictObject({ title: name, content: longText });
export type ProposedPhase = z.output<typeof proposedPhaseSchema>;
export type ProposedTask = z.output<typeof proposedTaskSchema>;

const changeOf = <Entity extends string, Value extends z.ZodType>(entity: Entity, value: Value) =>
  z.object({ entity: z.literal(entity), key: z.string(), before: value.nullable(), after: value.nullable() });

/** An addition has no `before`, and a removal no `after`. A page's key is its id. */
export const changeSchema = z
  .discriminatedUnion("entity", [
    changeOf("phase", proposedPhaseSchema),
    changeOf("task", proposedTaskSchema),
    changeOf("page", proposedPageSchema),
  ])
  .meta({ id: "Change" });
export type Change = z.output<typeof changeSchema>;

export const proposalSources = ["planner", "import", "follow_up"] as const;
export const proposalStatuses = ["pending", "accepted", "rejected", "superseded"] as const;
export const proposalSummarySchema = entity("ProposalSummary", {
  version: z.int(),
  initiativeId: id,
  agentId: id.nullable(),
  source: z.enum(proposalSources),
  status: z.enum(proposalStatuses),
  summary: z.string(),
  changeCount: z.int(),
});
export const proposalSchema = proposalSummarySchema
  .extend({
    warnings: z.array(planWarningSchema),
    changes: z.array(changeSchema),
    stale: z.boolean(),
    staleReasons: z.array(z.string()).describe("What has changed under a pending proposal since it was made."),
  })
  .meta({ id: "Proposal" });
export type ProposalSummary = z.infer<typeof proposalSummarySchema>;
export type Proposal = z.output<typeof proposalSchema>;

export const startPlannerSchema = z.strictObject({
  scope: z
    .enum(["plan", "phase", "page"])
    .default("plan")
    .describe("`plan` writes the plan or re-plans what remains; `phase` breaks one into tasks; `page` refines one."),
  targetId: planKey.optional().describe("The phase's id or key, or the page's id."),
  instructions: filledText.optional(),
});

export const planFilesSchema = z.strictObject({
  files: z
    .array(
      z.strictObject({ path: line(1000), content: z.string(), encoding: z.enum(["utf8", "base64"]).default("utf8") }),
    )
    .min(1)
    .max(5000),
});

export const acceptProposalSchema = z.strictObject({
  only: z
    .array(z.string())
    .min(1)
    .optional()
    .describe("The changes to take, each as `<entity>:<key>`; all if left out."),
  version: z.int().min(1).optional(),
});
export const reviseProposalSchema = z.strictObject({ feedback: filledText });
