/** Tasks and their executions, as an initiative's Durable Object stores them. D1 has the view in `task-view.ts`. */
import { index, real, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { DiffRef, Work } from "../contracts/runner.ts";
import { categories, priorities } from "../plan/schema.ts";
import { taskStatuses } from "../task-statuses.ts";
import { head } from "../text.ts";
import { count, flag, json, nullsOf, versioned } from "./columns.ts";

// The long columns come last, because SQLite reads a row only as far as the columns that were asked for.
export const plannedColumns = () => ({
  phaseId: text().notNull(),
  key: text().notNull(),
  name: text().notNull(),
  position: count(),
  priority: text({ enum: priorities }).notNull(),
  category: text({ enum: categories }).notNull(),
  approval: flag(),
  command: text(),
  profileId: text(),
  unmetDependencies: count(),
  chain: count(),
  /** It is meant to mend the verify command, so it may merge while that is known to fail. */
  repair: flag(),
  /** Its work is a merge of the base branch into the initiative's. */
  mergesBase: flag().default(false),
  files: json<string[]>().notNull(),
  dependsOn: json<string[]>().notNull(),
  description: text().notNull(),
});

/** A task is what was planned. */
export const taskTable = sqliteTable("task", { ...versioned(), ...plannedColumns() }, (table) => [
  index("task_position").on(table.position),
  index("task_key").on(table.key),
  index("task_phase").on(table.phaseId, table.position),
]);

export const progressColumns = () => ({
  status: text({ enum: taskStatuses }).notNull(),
  /** The task's priority and chain folded into one ascending number, so that an index yields what runs next. */
  dispatchRank: count(),
  ready: flag(),
  /** A person asked for it, or it has been dispatched before, so it runs even if the initiative is not started. */
  requested: flag(),
  /** A main execution that waits for a person to choose one of the task's entries. */
  racing: flag().default(false),
  /** A merge run has taken its result, and may have pushed it without having said so yet. */
  maybePushed: flag(),
  attempts: count(),
  crashes: count(),
  runId: text(),
  agentId: text(),
  /** Where a fork's clone starts while it has no work of its own, in place of the branch's tip. */
  startSha: text(),
  commitSha: text(),
  spentUsd: real().notNull(),
  estimatedUsd: real().notNull().default(0),
  startedAt: text(),
  completedAt: text(),
  blockedReason: text(),
  error: text(),
  warning: text(),
  work: json<Work>(),
  diff: json<DiffRef>(),
  summary: text(),
  filesChanged: json<string[]>().notNull(),
  verify: json<{ passed: boolean; log: string }>(),
});

/**
 * An execution is one line of work on a task. Every task has a main execution, which shares its id and key and is the
 * only one that can merge. A race adds more, called entries. The `taskId` of a run, agent, inbox item, thread, preview
 * or event is the id of an execution.
 */
export const executionTable = sqliteTable(
  "execution",
  {
    ...versioned(),
    taskId: text().notNull(),
    key: text().notNull(),
    /** Chosen for this entry, in place of the task's. */
    profileId: text(),
    /** Its results wait for approval whatever the task says, because it is an entry or has taken over from one. */
    needsApproval: flag(),
    /** Other tasks that declare the same files wait for it. */
    holdsFiles: flag(),
    /** The gates that had to wait for someone, and have since passed its present result. */
    passedGates: json<string[]>().notNull(),
    ...progressColumns(),
  },
  (table) => [
    index("execution_task").on(table.taskId),
    index("execution_key").on(table.key),
    index("execution_status").on(table.status),
    index("execution_dispatch").on(table.ready, table.dispatchRank, table.id),
    index("execution_files").on(table.holdsFiles),
  ],
);

export type TaskRow = typeof taskTable.$inferSelect;
export type ExecutionRow = typeof executionTable.$inferSelect;

export const isEntry = ({ id, taskId }: Pick<ExecutionRow, "id" | "taskId">) => id !== taskId;

export const entryKey = (taskKey: string, number: number) => `${head(taskKey, 190)}~${number}`;

export const NEW_EXECUTION: Omit<ExecutionRow, keyof ReturnType<typeof versioned> | "taskId" | "key"> = {
  status: "pending",
  ...{ dispatchRank: 0, attempts: 0, crashes: 0, spentUsd: 0, estimatedUsd: 0, passedGates: [], filesChanged: [] },
  ...{ ready: false, requested: false, racing: false, maybePushed: false, needsApproval: false, holdsFiles: false },
  ...nullsOf(executionTable),
};
