import { and, eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/d1";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import { getTableName } from "drizzle-orm/table";
import { notFound } from "../../core/errors.ts";
import { workspaceTable } from "../../core/tables/workspace.ts";
import type { Env } from "./env.ts";

export const database = (env: Env) => drizzle(env.DB, { casing: "snake_case" });
export type Database = ReturnType<typeof database>;

export type ScopedTable = SQLiteTable & { id: SQLiteColumn; workspaceId: SQLiteColumn };

/** A workspace, and the means to read it. */
export type Scope = { env: Env; db: Database; workspaceId: string };

export const ownRow = ({ workspaceId }: Scope, table: ScopedTable, id: string) =>
  and(eq(table.id, id), eq(table.workspaceId, workspaceId));

/** Another workspace's row is as absent as one that never was. */
export async function readRow<Table extends ScopedTable>(
  scope: Scope,
  table: Table,
  id: string,
): Promise<Table["$inferSelect"]> {
  const [row] = await scope.db
    .select()
    .from(table as SQLiteTable)
    .where(ownRow(scope, table, id));
  if (!row) throw notFound(getTableName(table), id);
  return row;
}

export const selectWorkspace = (db: Database, id: string) =>
  db.select().from(workspaceTable).where(eq(workspaceTable.id, id));

export async function readWorkspace(db: Database, id: string) {
  const [row] = await selectWorkspace(db, id);
  if (!row) throw notFound("workspace", id);
  return row;
}

const WRITE_ATTEMPTS = 3;

/** D1 repeats only reads by itself. The write must be safe to repeat, since one that failed may have been applied. */
export async function retryWrite(write: () => Promise<unknown>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      await write();
      return;
    } catch (error) {
      if (attempt === WRITE_ATTEMPTS) throw error;
      await scheduler.wait(50 * attempt);
    }
  }
}
