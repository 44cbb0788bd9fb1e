import { z } from "zod";
import { harnesses } from "../profiles.ts";
import { component, entity, estimatedUsd, filledText, id, timestamp, usd } from "./common.ts";
import { agentRoles, runKinds } from "./registered-names.ts";

export const agentStatuses = ["running", "waiting_for_input", "completed", "stopped", "crashed"] as const;

const usageSchema = z.object({
  inputTokens: z.int(),
  outputTokens: z.int(),
  cacheReadTokens: z.int(),
  cacheWriteTokens: z.int(),
});
export type Usage = z.infer<typeof usageSchema>;

export const agentResultSchema = component("AgentResult", {
  success: z.boolean(),
  summary: z.string(),
  filesChanged: z.array(z.string()),
});
export type AgentResult = z.infer<typeof agentResultSchema>;

export const agentSchema = entity("Agent", {
  initiativeId: id,
  taskId: id.nullable(),
  taskKey: z.string().nullable(),
  name: z.string(),
  role: z.enum(agentRoles),
  status: z.enum(agentStatuses),
  model: z.string(),
  harness: z.enum(harnesses),
  profileId: id.nullable().describe("The profile that its conversation began with."),
  metered: z
    .boolean()
    .describe("False when it brings its own key: its spend is not counted, and the key is in the sandbox."),
  parentId: id.nullable().describe("The agent that it was forked from."),
  forkedAtTurn: z.int().nullable(),
  turns: z.int(),
  usage: usageSchema,
  spentUsd: usd,
  estimatedUsd,
  result: agentResultSchema.nullable(),
});
export type Agent = z.infer<typeof agentSchema>;

export const spawnAgentSchema = z.strictObject({
  taskId: id,
  prompt: filledText.optional(),
  profileId: id.optional().describe("For this agent alone, in place of its task's."),
});
export const resumeAgentSchema = z.strictObject({ prompt: filledText.optional() });
export const messageAgentSchema = z.strictObject({ text: filledText });

export const runStatuses = ["pending", "running", "stopping", "ended"] as const;

export const runSchema = entity("Run", {
  initiativeId: id,
  taskId: id.nullable(),
  agentId: id.nullable(),
  kind: z.enum(runKinds),
  status: z.enum(runStatuses),
  batch: z.array(id).describe("The tasks that an integration run took."),
  runnerName: z.string().nullable(),
  ending: z.string().nullable().describe("How it ended, such as `result`, `failed` or `lost`."),
  startedAt: timestamp.nullable(),
  endedAt: timestamp.nullable(),
});
export type Run = z.infer<typeof runSchema>;

/**
 * One piece of what a run shows. Long or streamed text comes in pieces: join neighbours that have the same `type`
 * and `block`. A tool call and its result share the tool use's id as their `block`.
 */
export const outputEntrySchema = z.object({
  type: z.enum(["prompt", "text", "thinking", "tool_call", "tool_result", "output", "note"]),
  block: z.string().max(200),
  text: z.string().describe("For `tool_call`, the input as JSON."),
  tool: z.string().max(200).optional(),
  isError: z.boolean().optional(),
  timestamp,
});
export type OutputEntry = z.infer<typeof outputEntrySchema>;

export const transcriptEntrySchema = outputEntrySchema.extend({ seq: z.int() }).meta({ id: "TranscriptEntry" });
export type TranscriptEntry = z.infer<typeof transcriptEntrySchema>;
