/** What an initiative's Durable Object keeps beside the replicated tables, and never copies to D1. */
import { index, integer, real, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { CallCost } from "../budget.ts";
import type { InitiativeEvent } from "../contracts/events.ts";
import type { Change } from "../contracts/planning.ts";
import type { SubmittedReview } from "../contracts/review.ts";
import type { AgentInput, ToolReply, Work } from "../contracts/runner.ts";
import type { PlanWarning } from "../plan/schema.ts";
import type { WorkspaceEffect } from "../workspace/effects.ts";
import { count, flag, json, primaryId } from "./columns.ts";
import { type ReplicatedTableName, replicatedTables } from "./replicated.ts";
import { executionTable, taskTable } from "./tasks.ts";

/** Finished tasks whose work the branch no longer has. */
export type BranchLoss = {
  /** The head that had them. */
  lastHeadSha: string | null;
  taskIds: string[];
  /** Those that a person has asked to have put back, and that no run has reported on yet. */
  toRestore: string[];
  /** Why putting them back failed. */
  problem: string | null;
};

export type BranchState = {
  /** The branch has been pushed to or seen, so its absence means that it was deleted. */
  existed: boolean;
  /** A run is to inspect the branch. */
  inspect: boolean;
  /** When a run last reported on the branch. */
  readAt: number;
  /** Someone else has moved the head since the review began, and the diff has not been shown since. */
  headUnseen: boolean;
  /** The last commit that the git gateway let a run push to the branch. */
  pushedSha: string | null;
  /** The gateway has let a merge's push through, and no run has reported since whether it arrived. */
  mayHavePushed: boolean;
  loss: BranchLoss | null;
};

/** The object's counters, in one row. */
export const ledgerTable = sqliteTable("ledger", {
  id: primaryId(),
  workspaceId: text().notNull(),
  initiativeId: text().notNull(),
  deleted: flag(),
  lastEventSeq: count(),
  /** Events up to here have their rows in D1, and may be shown. */
  publishedSeq: count(),
  /** Events up to here have reached the workspace's stream. */
  forwardedSeq: count(),
  lastBatch: count(),
  lastEffect: count(),
  wantsSlot: flag(),
  demandVersion: count(),
  integrationCrashes: count(),
  failedModelCalls: count(),
  branch: json<BranchState>(),
});

export const eventTable = sqliteTable(
  "event",
  { id: primaryId(), seq: count(), taskId: text(), event: json<InitiativeEvent>().notNull() },
  (table) => [uniqueIndex("event_seq").on(table.seq), index("event_task").on(table.taskId, table.seq)],
);

/** `dependsOn` of tasks and phases, turned round, to find dependants without reading the plan. */
export const dependencyTable = sqliteTable(
  "dependency",
  { id: primaryId(), dependantId: text().notNull(), prerequisiteId: text().notNull() },
  (table) => [
    index("dependency_prerequisite").on(table.prerequisiteId),
    index("dependency_dependant").on(table.dependantId),
  ],
);

/** A row exists, under the run's id, for as long as the run's token works. */
export const leaseTable = sqliteTable("lease", {
  id: primaryId(),
  slotId: text().notNull(),
  lastReportSeq: count(),
  baseSha: text(),
  /** Null until the runner has fetched the spec. */
  maxDurationMs: integer(),
  action: text({ enum: ["merge", "sync", "land", "inspect", "restore"] }),
  /** Stands for the project's settings that an integration run was given. */
  settingsHash: text(),
  /** Set while the run's container, or the one that verifies for it, has yet to start. */
  containerWait: json<{ note: string; overdue: boolean }>(),
});

export const timerKinds = [
  "lease",
  "run_deadline",
  "task_backoff",
  "agent_backoff",
  "merge_backoff",
  "model_hold",
  "unsettled_calls",
  "preview",
  "preview_yield",
] as const;
export const timerTable = sqliteTable(
  "timer",
  { id: primaryId(), kind: text({ enum: timerKinds }).notNull(), targetId: text().notNull(), dueAt: count() },
  (table) => [index("timer_due").on(table.dueAt)],
);

export type Effect = WorkspaceEffect | { kind: "prune_output" } | { kind: "delete_artifacts"; references: string[] };

/** The others are carried out by the Initiative object itself, on R2. */
export const isForWorkspace = (effect: Effect): effect is WorkspaceEffect =>
  effect.kind !== "prune_output" && effect.kind !== "delete_artifacts";
export const effectTable = sqliteTable("effect", {
  id: primaryId(),
  position: count(),
  effect: json<Effect>().notNull(),
});

/** A row that D1 has yet to hear of. `version` is 0 for one that was removed. */
export const unreplicatedTable = sqliteTable(
  "unreplicated",
  {
    id: primaryId(),
    tableName: text().$type<ReplicatedTableName>().notNull(),
    rowId: text().notNull(),
    version: count(),
    /** The initiative's own row goes last, so that its totals never run ahead of its tasks. */
    last: flag(),
  },
  (table) => [index("unreplicated_order").on(table.last)],
);

export const agentInputTable = sqliteTable(
  "agent_input",
  {
    id: primaryId(),
    agentId: text().notNull(),
    kind: text().$type<AgentInput["kind"]>().notNull(),
    text: text().notNull(),
  },
  (table) => [index("agent_input_agent").on(table.agentId)],
);

export const checkpointTable = sqliteTable(
  "checkpoint",
  {
    id: primaryId(),
    agentId: text().notNull(),
    position: count(),
    turn: count().default(0),
    /** The transcript's length when the checkpoint was saved. */
    outputSeq: count().default(0),
    tookInput: flag().default(false),
    /** The commit that the run started from, for when there is no work to name it. */
    baseSha: text(),
    restart: flag(),
    conversation: text().notNull(),
    /** `removed` is set once later work has superseded this, and its artifacts have been given up. */
    work: json<Work & { removed?: true }>(),
  },
  (table) => [index("checkpoint_agent").on(table.agentId, table.position)],
);

/** Where a piece of a transcript is in R2. A stream is an agent's, or a run's when it has no agent. */
export const outputChunkTable = sqliteTable(
  "output_chunk",
  { id: primaryId(), streamId: text().notNull(), firstSeq: count(), lastSeq: count(), gist: text() },
  (table) => [index("output_chunk_stream").on(table.streamId, table.lastSeq)],
);

/** Money set aside for a model call that has not been settled. */
export const modelCallTable = sqliteTable("model_call", {
  id: primaryId(),
  runId: text().notNull(),
  reservedUsd: real().notNull(),
  /** What it is charged if its gateway never settles it. */
  costSoFar: json<CallCost>(),
  isSlow: flag().default(false),
});

export const toolReplyTable = sqliteTable("tool_reply", { id: primaryId(), reply: json<ToolReply>().notNull() });

/** The state of an agent that has no task, under the agent's id. */
export const assignmentTable = sqliteTable("assignment", {
  id: primaryId(),
  instructions: text(),
  submitted: flag(),
  crashes: count(),
});

/** What a planner is to plan, under the agent's id. */
export const planningTable = sqliteTable("planning", {
  id: primaryId(),
  scope: text({ enum: ["plan", "phase", "page"] }).notNull(),
  targetId: text(),
  /** The proposal that its next one replaces. */
  proposalId: text(),
});

/** The parts of a proposal that D1 does not need, under the proposal's id. */
export const proposalNoteTable = sqliteTable("proposal_note", {
  id: primaryId(),
  goal: text(),
  warnings: json<PlanWarning[]>().notNull(),
});

/** A row for each change, since a whole plan can be ten times the largest row. */
export const proposalChangeTable = sqliteTable(
  "proposal_change",
  { id: primaryId(), proposalId: text().notNull(), position: count(), change: json<Change>().notNull() },
  (table) => [index("proposal_change_proposal").on(table.proposalId, table.position)],
);

/** One row, in an initiative that reviews a pull request. */
export const pullReviewTable = sqliteTable("pull_review", {
  id: primaryId(),
  head: json<{ ref: string; sha: string }>().notNull(),
  submitted: json<SubmittedReview>(),
});

/** A file of that pull request. Its id is the path. */
export const reviewedFileTable = sqliteTable("reviewed_file", {
  id: primaryId(),
  status: text().notNull(),
  patch: text().notNull(),
});

/** What recent actions returned, so that one sent again after a restart of the object is not applied twice. */
export const receiptTable = sqliteTable(
  "receipt",
  { id: primaryId(), at: count(), result: text().notNull() },
  (table) => [index("receipt_age").on(table.at)],
);

export const initiativeObjectTables = {
  ...replicatedTables,
  task: taskTable,
  execution: executionTable,
  ledger: ledgerTable,
  event: eventTable,
  dependency: dependencyTable,
  lease: leaseTable,
  timer: timerTable,
  effect: effectTable,
  unreplicated: unreplicatedTable,
  agentInput: agentInputTable,
  checkpoint: checkpointTable,
  outputChunk: outputChunkTable,
  modelCall: modelCallTable,
  toolReply: toolReplyTable,
  assignment: assignmentTable,
  planning: planningTable,
  proposalNote: proposalNoteTable,
  proposalChange: proposalChangeTable,
  receipt: receiptTable,
  pullReview: pullReviewTable,
  reviewedFile: reviewedFileTable,
};

export type LedgerRow = typeof ledgerTable.$inferSelect;
export type CheckpointRow = typeof checkpointTable.$inferSelect;
export type ModelCallRow = typeof modelCallTable.$inferSelect;
export type TimerRow = typeof timerTable.$inferSelect;
export type AssignmentRow = typeof assignmentTable.$inferSelect;
export type PlanningRow = typeof planningTable.$inferSelect;
export type LeaseRow = typeof leaseTable.$inferSelect;
