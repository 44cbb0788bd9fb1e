import { z } from "zod";
import { id, timestamp } from "./common.ts";

const task = { taskId: id, key: z.string() };
const phase = { phaseId: id, key: z.string() };
const agent = { agentId: id, name: z.string(), taskId: id.nullable() };
const reason = z.string();
const preview = { previewId: id, taskId: id.nullable(), reason };

const event = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ seq: z.int(), type: z.literal(type), timestamp, initiativeId: id, payload: z.object(shape) });

export const eventSchema = z
  .discriminatedUnion("type", [
    event("initiative:created", { name: z.string() }),
    event("initiative:updated", {}),
    event("initiative:started", {}),
    event("initiative:paused", {}),
    event("initiative:held", { reason, message: z.string() }),
    event("initiative:released", { reason }),
    event("initiative:ready_for_review", { name: z.string(), branch: z.string() }),
    event("initiative:completed", { name: z.string(), landedSha: z.string().nullable() }),
    event("initiative:archived", {}),
    event("initiative:deleted", {}),
    event("plan:updated", { tasks: z.int() }),
    event("phase:queued", phase),
    event("phase:started", phase),
    event("phase:completed", phase),
    event("phase:blocked", { ...phase, reason }),
    event("phase:unblocked", phase),
    event("phase:reopened", phase),
    event("task:queued", task),
    event("task:dispatched", { ...task, runId: id, agentId: id.nullable() }),
    event("task:returned", { ...task, reason, attempts: z.int() }),
    event("task:pending_approval", task),
    event("task:raced", { ...task, attempts: z.int() }),
    event("task:approved", task),
    event("task:changes_requested", task),
    event("task:merging", task),
    event("task:completed", { ...task, commitSha: z.string().nullable() }),
    event("task:blocked", { ...task, reason }),
    event("task:unblocked", task),
    event("task:failed", { ...task, reason }),
    event("task:cancelled", task),
    event("agent:spawned", agent),
    event("agent:resumed", agent),
    event("agent:waiting", agent),
    event("agent:completed", agent),
    event("agent:stopped", { ...agent, reason }),
    event("agent:crashed", { ...agent, reason }),
    event("agent:charged", { ...agent, costUsd: z.number(), estimated: z.boolean() }),
    event("account:switched", { from: z.string(), to: z.string(), reason }),
    event("run:started", { runId: id, kind: z.string(), taskId: id.nullable(), runner: z.string() }),
    event("run:ended", { runId: id, kind: z.string(), taskId: id.nullable(), ending: z.string() }),
    event("merge:started", { runId: id, keys: z.array(z.string()) }),
    event("merge:joined", { runId: id, keys: z.array(z.string()) }),
    event("merge:completed", { ...task, commitSha: z.string(), verified: z.boolean() }),
    event("merge:conflict", { ...task, files: z.array(z.string()) }),
    event("merge:failed", { ...task, reason }),
    event("merge:flagged", { ...task, files: z.array(z.string()) }),
    event("merge:restarted", { runId: id, reason }),
    event("branch:moved", { headSha: z.string().nullable(), lostKeys: z.array(z.string()) }),
    event("branch:restored", { keys: z.array(z.string()) }),
    event("branch:synced", { headSha: z.string() }),
    event("branch:failed", { job: z.enum(["sync", "land"]), reason }),
    event("preview:building", preview),
    event("preview:running", preview),
    event("preview:failed", preview),
    event("preview:stopped", preview),
    event("message:created", { messageId: id, topic: z.string(), title: z.string() }),
    event("message:updated", { messageId: id, status: z.string() }),
    event("proposal:created", { proposalId: id }),
    event("proposal:updated", { proposalId: id, status: z.string() }),
    event("page:saved", { pageId: id, version: z.int() }),
    event("page:deleted", { pageId: id }),
    event("thread:updated", { threadId: id }),
  ])
  .meta({ id: "Event" });

export type InitiativeEvent = z.infer<typeof eventSchema>;
export type EventType = InitiativeEvent["type"];
export type EventPayload<Type extends EventType> = Extract<InitiativeEvent, { type: Type }>["payload"];

/** A change to the workspace's own data, for clients that keep a copy. */
export const workspaceChanges = [
  "workspace:updated",
  "project:updated",
  "account:updated",
  "profile:updated",
  "preference:updated",
  "runner:updated",
  "token:updated",
  "member:updated",
  "webhook:updated",
] as const;
export type WorkspaceChange = (typeof workspaceChanges)[number];

/** In the workspace's stream `seq` is the workspace's own numbering. */
export const workspaceEventSchema = z
  .union([
    eventSchema,
    z.object({
      seq: z.int(),
      type: z.enum(workspaceChanges),
      timestamp,
      initiativeId: z.null(),
      payload: z.object({}),
    }),
  ])
  .meta({ id: "WorkspaceEvent" });
export type WorkspaceEvent = z.infer<typeof workspaceEventSchema>;
