import { z } from "zod";
import { categories, planKey, planTaskSchema, priorities, taskFields } from "../plan/schema.ts";
import { taskStatuses } from "../task-statuses.ts";
import {
  component,
  entity,
  estimatedUsd,
  expectedVersion,
  id,
  line,
  longText,
  name,
  shellCommand,
  timestamp,
  usd,
} from "./common.ts";
import { profileChoice } from "./profile.ts";

export const initiativeStatuses = ["active", "completed", "archived"] as const;
export const initiativeModes = ["planning", "execution", "review"] as const;
export const phaseStatuses = ["pending", "queued", "in_progress", "completed", "blocked"] as const;

/** Why the initiative's model calls are on hold. */
const modelHoldSchema = z.object({
  reason: z.enum(["budget", "workspace_budget", "unpriced_model", "no_account", "rate_limited", "overloaded"]),
  message: z.string(),
  until: timestamp.nullable().describe("When work resumes by itself; null when it needs a person."),
});
export type ModelHold = z.infer<typeof modelHoldSchema>;

/** A fault for which no task is to blame. `verify` stops only merges; the others stop every run. */
export const projectFaults = ["verify", "setup", "repository", "disk"] as const;
const projectHoldSchema = z.object({ reason: z.enum(projectFaults), message: z.string() });
export type ProjectHold = z.infer<typeof projectHoldSchema>;

const pullRequestSchema = component("PullRequest", {
  number: z.int(),
  url: z.string(),
  state: z.enum(["draft", "open", "merged", "closed"]),
});
export type PullRequest = z.infer<typeof pullRequestSchema>;

export const initiativeSchema = entity("Initiative", {
  version: z.int(),
  projectId: id,
  name: z.string(),
  goal: z.string(),
  status: z.enum(initiativeStatuses),
  mode: z.enum(initiativeModes),
  started: z.boolean().describe("Automatic dispatch has been turned on; until then a person dispatches."),
  paused: z.boolean(),
  branch: z.string(),
  headSha: z.string().nullable().describe("The branch's tip when a run last saw it; null while there is no branch."),
  verified: z.boolean().nullable().describe("Whether a verify command passed on `headSha`."),
  landedSha: z.string().nullable().describe("The commit that took the work onto the base branch."),
  pullRequest: pullRequestSchema.nullable(),
  branchJob: z.enum(["sync", "land"]).nullable().describe("A merge from or into the base branch that is under way."),
  model: z.string().nullable(),
  profileId: id.nullable(),
  maxParallel: z.int(),
  budgetUsd: usd.nullable(),
  spentUsd: usd,
  estimatedUsd,
  requireApproval: z.boolean(),
  maxPendingApprovals: z.int().nullable(),
  taskCount: z.int(),
  finishedTaskCount: z.int().describe("Completed or cancelled."),
  modelHold: modelHoldSchema.nullable(),
  projectHold: projectHoldSchema.nullable(),
});
export type Initiative = z.infer<typeof initiativeSchema>;

const initiativeSettings = {
  goal: longText.optional(),
  budgetUsd: usd.nullish().describe("$25 unless given; null removes the cap."),
  maxParallel: z.int().min(1).max(200).optional(),
  model: line(200).nullish(),
  profileId: profileChoice,
  requireApproval: z.boolean().optional().describe("Every task waits for approval before it merges."),
  maxPendingApprovals: z.int().min(1).nullish().describe("Dispatch waits while this many tasks await approval."),
};
export const createInitiativeSchema = z.strictObject({ name, projectId: id, ...initiativeSettings });
export const updateInitiativeSchema = z.strictObject({
  name: name.optional(),
  version: expectedVersion,
  ...initiativeSettings,
});

export const phaseSchema = entity("Phase", {
  version: z.int(),
  initiativeId: id,
  key: z.string(),
  name: z.string(),
  description: z.string(),
  position: z.int(),
  status: z.enum(phaseStatuses),
  blockedReason: z.string().nullable(),
  dependsOn: z.array(z.string()).describe("Phase keys."),
  taskCount: z.int(),
  finishedTaskCount: z.int(),
});
export type Phase = z.infer<typeof phaseSchema>;

export const createPhaseSchema = z.strictObject({
  key: planKey.optional(),
  name,
  description: longText.default(""),
  dependsOn: z.array(planKey).default([]),
});
export const updatePhaseSchema = z.strictObject({
  name: name.optional(),
  description: longText.optional(),
  dependsOn: z.array(planKey).optional(),
  version: expectedVersion,
});

const verifyReportSchema = z.object({ passed: z.boolean(), log: z.string() });

export const taskSchema = entity("Task", {
  version: z.int(),
  initiativeId: id,
  phaseId: id,
  key: z.string(),
  name: z.string(),
  description: z.string(),
  position: z.int(),
  status: z.enum(taskStatuses),
  priority: z.enum(priorities),
  category: z.enum(categories),
  files: z.array(z.string()),
  approval: z.boolean(),
  command: z.string().nullable(),
  dependsOn: z.array(z.string()).describe("Task keys."),
  chain: z.int().describe("Tasks on the longest chain from this one to the end, as of the last plan edit."),
  attemptOf: id.nullable().describe("Set on one of a race's attempts: the task that it is an attempt at."),
  racing: z.boolean().describe("It waits for a person to approve one of its attempts."),
  attempts: z.int().describe("Tries that went wrong; the third fails the task."),
  agentId: id.nullable(),
  profileId: id.nullable(),
  blockedReason: z.string().nullable(),
  error: z.string().nullable(),
  warning: z.string().nullable(),
  summary: z.string().nullable(),
  filesChanged: z.array(z.string()),
  verify: verifyReportSchema.nullable(),
  commitSha: z.string().nullable().describe("Its commit on the branch; null if nothing was merged."),
  spentUsd: usd,
  estimatedUsd,
  startedAt: timestamp.nullable(),
  completedAt: timestamp.nullable(),
});
export type Task = z.infer<typeof taskSchema>;

export const createTaskSchema = z.strictObject({
  ...planTaskSchema.shape,
  key: planKey.optional(),
  profileId: profileChoice,
  phaseId: planKey.optional().describe("A phase's id or key; the last phase unless given."),
});
export const updateTaskSchema = z
  .strictObject({
    ...taskFields,
    command: shellCommand.nullable(),
    dependsOn: z.array(planKey),
    phaseId: planKey,
    profileId: profileChoice,
    version: z.int().min(1),
  })
  .partial();

export const addDependencySchema = z.strictObject({ dependsOn: planKey.describe("An id or a key.") });
export const blockSchema = z.strictObject({ reason: line(2000) });

const waitReasonSchema = component("WaitReason", {
  kind: z.enum([
    "not_started",
    "paused",
    "dependency",
    "phase",
    "blocked",
    "files",
    "max_parallel",
    "approvals",
    "runner",
    "backoff",
    "model",
    "project",
    "running",
    "stopping",
    "answer",
    "approval",
    "race",
    "merge",
    "failed",
    "cancelled",
  ]),
  message: z.string(),
  keys: z.array(z.string()).optional().describe("The tasks or phases in the way."),
});
export type WaitReason = z.infer<typeof waitReasonSchema>;

export const queueEntrySchema = component("QueueEntry", {
  id,
  key: z.string(),
  name: z.string(),
  status: z.string(),
  waitingFor: z.array(waitReasonSchema),
});
export type QueueEntry = z.infer<typeof queueEntrySchema>;

export const queueStateSchema = component("QueueState", {
  ready: z.array(queueEntrySchema).describe("Queued with every dependency met, in dispatch order."),
  queued: z.array(queueEntrySchema).describe("Queued behind a dependency."),
  blocked: z.array(queueEntrySchema).describe("Blocked by a person or an agent."),
});
export type QueueState = z.infer<typeof queueStateSchema>;
