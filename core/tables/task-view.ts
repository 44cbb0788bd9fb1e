/**
 * What the API calls a task: an execution together with the fields of its task. D1 stores these ready-made, so that a
 * list needs no join. Only the initiative's outbox writes them, and no decision reads them.
 */
import { index, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { head } from "../text.ts";
import { versioned } from "./columns.ts";
import { type ExecutionRow, isEntry, plannedColumns, progressColumns, type TaskRow } from "./tasks.ts";

export const taskViewTable = sqliteTable(
  "task",
  { ...versioned(), ...plannedColumns(), ...progressColumns(), attemptOf: text() },
  (table) => [
    index("task_position").on(table.initiativeId, table.position),
    index("task_updated").on(table.initiativeId, table.updatedAt),
    index("task_key").on(table.key, table.initiativeId),
    index("task_status").on(table.status, table.initiativeId, table.position),
    index("task_phase").on(table.phaseId, table.position),
    index("task_attempt").on(table.attemptOf),
    index("task_dispatch").on(table.ready, table.dispatchRank, table.id),
    index("task_workspace").on(table.workspaceId, table.position),
  ],
);
export type TaskView = typeof taskViewTable.$inferSelect;

export function taskView(task: TaskRow, execution: ExecutionRow): TaskView {
  const view = { ...task, ...execution, profileId: execution.profileId ?? task.profileId, attemptOf: null };
  if (!isEntry(execution)) return view;
  const name = `${head(task.name, 480)} (attempt ${execution.key.split("~").at(-1)})`;
  return { ...view, name, approval: true, attemptOf: task.id };
}
