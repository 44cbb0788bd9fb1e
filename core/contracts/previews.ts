import { z } from "zod";
import { component, entity, id, timestamp } from "./common.ts";

export const previewStatuses = ["building", "running", "failed", "stopped"] as const;
export type PreviewStatus = (typeof previewStatuses)[number];

export const LIVE_PREVIEW: readonly PreviewStatus[] = ["building", "running"];

export const PREVIEW_IDLE_MINUTES = 15;
export const PREVIEW_LIFETIME_MINUTES = 120;
export const PREVIEW_LIFETIME_MS = PREVIEW_LIFETIME_MINUTES * 60_000;

export const previewSchema = entity("Preview", {
  id: id.describe("Also the id of its run, whose output is its log."),
  initiativeId: id,
  taskId: id.nullable().describe("Null for a preview of the initiative's branch."),
  status: z.enum(previewStatuses),
  message: z.string().describe("What it is doing, or why it failed or stopped."),
  command: z.string(),
  commitSha: z.string().nullable().describe("What it shows. Null while the initiative has no branch."),
  runningSince: timestamp.nullable(),
});
export type Preview = z.infer<typeof previewSchema>;

export const startPreviewSchema = z.strictObject({
  taskId: id.optional().describe("Show this task's result, and not the branch."),
});

export const previewGrantSchema = component("PreviewGrant", {
  url: z.string().describe("Lets whoever opens it in time into this one preview."),
  expiresAt: timestamp,
});
export type PreviewGrant = z.infer<typeof previewGrantSchema>;
