import { z } from "zod";
import { component, entity, filledText, id, line, timestamp } from "./common.ts";

export const diffFileSchema = component("DiffFile", {
  path: z.string(),
  oldPath: z.string().nullable().describe("Set on a rename."),
  status: z.enum(["added", "modified", "deleted", "renamed"]),
  additions: z.int(),
  deletions: z.int(),
  binary: z.boolean(),
  truncated: z.boolean().describe("The patch was too large, and only its start is kept."),
});
export type DiffFile = z.infer<typeof diffFileSchema>;

export const diffSchema = component("Diff", {
  baseSha: z.string().nullable(),
  headSha: z.string().nullable(),
  files: z.array(diffFileSchema),
  stale: z.string().optional().describe("Set, with the reason, if the branch may have changed since this diff."),
});
export type Diff = z.infer<typeof diffSchema>;

export const filePatchSchema = diffFileSchema
  .extend({ patch: z.string().describe("Unified diff of this file, from its `diff --git` line on.") })
  .meta({ id: "FilePatch" });
export type FilePatch = z.infer<typeof filePatchSchema>;

const commentSchema = z.object({ id, body: z.string(), createdAt: timestamp });
export type Comment = z.infer<typeof commentSchema>;

export const threadSchema = entity("Thread", {
  initiativeId: id,
  taskId: id.nullable().describe("Null for a thread on the initiative's whole diff."),
  path: z.string(),
  line: z.int(),
  side: z.enum(["old", "new"]),
  context: z.string().describe("The lines of the diff around it when the thread was opened."),
  resolved: z.boolean(),
  sent: z.boolean().describe("Every comment in it has gone to an agent."),
  comments: z.array(commentSchema),
});
export type Thread = z.infer<typeof threadSchema>;

const commentBody = filledText.refine((text) => text.length <= 16_000, { error: "is limited to 16,000 characters" });

export const createThreadSchema = z.strictObject({
  taskId: id.nullish(),
  path: line(4000),
  line: z.int().min(1),
  side: z.enum(["old", "new"]).default("new"),
  body: commentBody,
});
export const replySchema = z.strictObject({ body: commentBody });
export const requestChangesSchema = z.strictObject({
  comment: commentBody.optional().describe("Sent together with the unresolved threads not yet sent."),
});
export const approveInitiativeSchema = z.strictObject({
  land: z.boolean().default(false).describe("Also merge the branch into the base branch, verified."),
  headSha: z
    .string()
    .regex(/^[0-9a-f]{7,40}$/, { error: "must be a commit's id, or at least its first 7 characters" })
    .optional()
    .describe("The commit that was reviewed. Without it, the last head that the server showed is meant."),
});

export const taskWorkSchema = component("TaskWork", {
  baseSha: z.string().describe("The bundle's one prerequisite."),
  commitSha: z.string(),
  hasLfsObjects: z.boolean(),
});

/** What a reviewer agent has to say of a pull request. */
export type SubmittedReview = {
  summary: string;
  comments: { path: string; side: "new" | "old"; line: number; body: string }[];
};
