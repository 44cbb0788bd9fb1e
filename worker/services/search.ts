/** Finds initiatives, tasks and agents by name, for the command palette. */

import { and, desc, eq, sql } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import { agentTable, initiativeTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import type { Scope, ScopedTable } from "../../durable-objects/shared/database.ts";

const MAX_RESULTS = 5;
const MAX_WORDS = 12;

/** Names that start with the query come first, then the earlier match, then the latest changed. */
function find<Table extends ScopedTable & { name: SQLiteColumn; updatedAt: SQLiteColumn }>(
  { db, workspaceId }: Scope,
  table: Table,
  alsoIn: SQLiteColumn,
  q: string,
): Promise<Table["$inferSelect"][]> {
  const words = q.split(/\s+/).slice(0, MAX_WORDS);
  const placeOf = (word: string) => sql`instr(lower(${table.name} || ' ' || coalesce(${alsoIn}, '')), lower(${word}))`;
  return db
    .select()
    .from(table as SQLiteTable)
    .where(and(eq(table.workspaceId, workspaceId), ...words.map((word) => sql`${placeOf(word)} > 0`)))
    .orderBy(sql`${placeOf(q)} <> 1`, placeOf(words[0] ?? q), desc(table.updatedAt))
    .limit(MAX_RESULTS);
}

export async function search(scope: Scope, q: string) {
  const [initiatives, tasks, agents] = await Promise.all([
    find(scope, initiativeTable, initiativeTable.branch, q),
    find(scope, taskViewTable, taskViewTable.key, q),
    find(scope, agentTable, agentTable.taskKey, q),
  ]);
  return { initiatives, tasks, agents };
}
