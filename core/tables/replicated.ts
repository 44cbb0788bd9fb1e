/**
 * An initiative's rows. Its Durable Object writes them and copies them to D1, which serves the reads.
 * They have no foreign keys, since a large change reaches D1 in several batches.
 */

import { index, integer, real, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { type AgentResult, agentStatuses, runStatuses, type Usage } from "../contracts/agent.ts";
import { messageStatuses, messageTypes } from "../contracts/inbox.ts";
import {
  initiativeModes,
  initiativeStatuses,
  type ModelHold,
  type ProjectHold,
  type PullRequest,
  phaseStatuses,
} from "../contracts/initiative.ts";
import { proposalSources, proposalStatuses } from "../contracts/planning.ts";
import { previewStatuses } from "../contracts/previews.ts";
import { agentRoles, messageTopics, runKinds } from "../contracts/registered-names.ts";
import type { Comment } from "../contracts/review.ts";
import type { DiffRef, Work } from "../contracts/runner.ts";
import { harnesses } from "../profiles.ts";
import { count, flag, json, versioned } from "./columns.ts";

export const initiativeTable = sqliteTable(
  "initiative",
  {
    ...versioned(),
    projectId: text().notNull(),
    name: text().notNull(),
    goal: text().notNull(),
    status: text({ enum: initiativeStatuses }).notNull(),
    mode: text({ enum: initiativeModes }).notNull(),
    /** Automatic dispatch has been turned on; until then a person dispatches. */
    started: flag(),
    paused: flag(),
    branch: text().notNull(),
    baseSha: text(),
    headSha: text(),
    verified: integer({ mode: "boolean" }),
    landedSha: text(),
    branchJob: text({ enum: ["sync", "land"] }),
    diff: json<DiffRef>(),
    model: text(),
    profileId: text(),
    maxParallel: count(),
    budgetUsd: real(),
    spentUsd: real().notNull(),
    estimatedUsd: real().notNull().default(0),
    requireApproval: flag(),
    maxPendingApprovals: integer(),
    taskCount: count(),
    finishedTaskCount: count(),
    modelHold: json<ModelHold>(),
    projectHold: json<ProjectHold>(),
    outputPruned: flag(),
    pullRequest: json<PullRequest>(),
  },
  (table) => [
    index("initiative_created").on(table.workspaceId, table.createdAt),
    index("initiative_updated").on(table.workspaceId, table.updatedAt),
    index("initiative_name").on(table.workspaceId, table.name),
    index("initiative_project").on(table.projectId),
    index("initiative_self").on(table.initiativeId),
  ],
);

export const phaseTable = sqliteTable(
  "phase",
  {
    ...versioned(),
    key: text().notNull(),
    name: text().notNull(),
    description: text().notNull(),
    position: count(),
    status: text({ enum: phaseStatuses }).notNull(),
    blockedReason: text(),
    dependsOn: json<string[]>().notNull(),
    /** Not blocked, and every phase it depends on is completed. */
    open: flag(),
    taskCount: count(),
    finishedTaskCount: count(),
  },
  (table) => [
    index("phase_position").on(table.initiativeId, table.position),
    index("phase_key").on(table.key, table.initiativeId),
    index("phase_workspace").on(table.workspaceId, table.position),
  ],
);

export const agentTable = sqliteTable(
  "agent",
  {
    ...versioned(),
    taskId: text(),
    taskKey: text(),
    name: text().notNull(),
    role: text({ enum: agentRoles }).notNull(),
    status: text({ enum: agentStatuses }).notNull(),
    model: text().notNull(),
    harness: text({ enum: harnesses }).notNull().default("builtin"),
    metered: flag().default(true),
    /** The profile that its conversation began with. */
    profileId: text(),
    /** A profile chosen for this agent alone, which overrides its task's. */
    chosenProfileId: text(),
    /** The step limit of its latest run's profile. */
    maxTurns: integer(),
    parentId: text(),
    /** The first agent of its tree of forks; null on that agent itself. */
    rootId: text(),
    forkedAtTurn: integer(),
    turns: count(),
    /** `turns` when it was last given something new; the step limit counts from here, across crashes. */
    turnsAtLastInput: count(),
    usage: json<Usage>().notNull(),
    spentUsd: real().notNull(),
    estimatedUsd: real().notNull().default(0),
    result: json<AgentResult>(),
  },
  (table) => [
    index("agent_created").on(table.workspaceId, table.createdAt),
    index("agent_status").on(table.workspaceId, table.status),
    index("agent_initiative").on(table.initiativeId, table.createdAt),
    index("agent_task").on(table.taskId),
  ],
);

export const runTable = sqliteTable(
  "run",
  {
    ...versioned(),
    taskId: text(),
    agentId: text(),
    kind: text({ enum: runKinds }).notNull(),
    status: text({ enum: runStatuses }).notNull(),
    batch: json<string[]>().notNull(),
    runnerName: text(),
    ending: text(),
    startedAt: text(),
    endedAt: text(),
  },
  (table) => [
    index("run_created").on(table.workspaceId, table.createdAt),
    index("run_initiative").on(table.initiativeId, table.createdAt),
    index("run_initiative_status").on(table.initiativeId, table.status, table.createdAt),
    index("run_status").on(table.status),
    index("run_task").on(table.taskId),
    index("run_agent").on(table.agentId),
  ],
);

export const messageTable = sqliteTable(
  "message",
  {
    ...versioned(),
    taskId: text(),
    agentId: text(),
    proposalId: text(),
    /** What the item is about. A subject has at most one open item. */
    subject: text().notNull(),
    type: text({ enum: messageTypes }).notNull(),
    topic: text({ enum: messageTopics }).notNull(),
    status: text({ enum: messageStatuses }).notNull(),
    title: text().notNull(),
    body: text().notNull(),
    options: json<string[]>().notNull(),
    freeText: text(),
    waitingTasks: count(),
    response: text(),
    respondedAt: text(),
  },
  (table) => [
    index("message_waiting").on(table.workspaceId, table.status, table.waitingTasks),
    index("message_created").on(table.workspaceId, table.createdAt),
    index("message_initiative").on(table.initiativeId),
    index("message_subject").on(table.subject),
    index("message_task").on(table.taskId),
  ],
);

export const pageTable = sqliteTable(
  "page",
  { ...versioned(), parentId: text(), position: count(), title: text().notNull(), content: text().notNull() },
  (table) => [index("page_position").on(table.initiativeId, table.position), index("page_parent").on(table.parentId)],
);

export const proposalTable = sqliteTable(
  "proposal",
  {
    ...versioned(),
    agentId: text(),
    source: text({ enum: proposalSources }).notNull(),
    status: text({ enum: proposalStatuses }).notNull(),
    summary: text().notNull(),
    changeCount: count(),
  },
  (table) => [
    index("proposal_created").on(table.workspaceId, table.createdAt),
    index("proposal_initiative").on(table.initiativeId, table.createdAt),
  ],
);

export const threadTable = sqliteTable(
  "thread",
  {
    ...versioned(),
    taskId: text(),
    path: text().notNull(),
    line: count(),
    side: text({ enum: ["old", "new"] }).notNull(),
    context: text().notNull(),
    resolved: flag(),
    sent: flag(),
    comments: json<Comment[]>().notNull(),
  },
  (table) => [
    index("thread_initiative").on(table.initiativeId, table.createdAt),
    index("thread_task").on(table.taskId),
  ],
);

/** A preview has the same id as the run that serves it. */
export const previewTable = sqliteTable(
  "preview",
  {
    ...versioned(),
    taskId: text(),
    status: text({ enum: previewStatuses }).notNull(),
    commitSha: text(),
    runningSince: text(),
    work: json<Work>(),
    command: text().notNull(),
    message: text().notNull(),
  },
  (table) => [
    index("preview_created").on(table.workspaceId, table.createdAt),
    index("preview_initiative").on(table.initiativeId, table.createdAt),
    index("preview_status").on(table.status),
    index("preview_task").on(table.taskId),
  ],
);

export const replicatedTables = {
  initiative: initiativeTable,
  phase: phaseTable,
  agent: agentTable,
  run: runTable,
  message: messageTable,
  page: pageTable,
  proposal: proposalTable,
  thread: threadTable,
  preview: previewTable,
};
/** D1's `task` table is no copy: it is made from two of the object's tables, as `task-view.ts` describes. */
export type ReplicatedTableName = keyof typeof replicatedTables | "task";

export type InitiativeRow = typeof initiativeTable.$inferSelect;
export type PhaseRow = typeof phaseTable.$inferSelect;
export type AgentRow = typeof agentTable.$inferSelect;
export type RunRow = typeof runTable.$inferSelect;
export type MessageRow = typeof messageTable.$inferSelect;
export type PageRow = typeof pageTable.$inferSelect;
export type ProposalRow = typeof proposalTable.$inferSelect;
export type ThreadRow = typeof threadTable.$inferSelect;
export type PreviewRow = typeof previewTable.$inferSelect;
