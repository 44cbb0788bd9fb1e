import { and, eq, getTableName, type SQL } from "drizzle-orm";
import { drizzle } from "drizzle-orm/d1";
import type { SQLiteColumn, SQLiteTable, SQLiteUpdateSetSource } from "drizzle-orm/sqlite-core";
import { backoffMs } from "../../core/backoff.ts";
import { type AppError, messageOf, notFound } from "../../core/errors.ts";
import { workspaceTable } from "../../core/tables/workspace.ts";

export const database = (env: Env) => drizzle(env.DB, { casing: "snake_case" });
export type Database = ReturnType<typeof database>;

type OwnedTable = SQLiteTable & { workspaceId: SQLiteColumn };
export type ScopedTable = OwnedTable & { id: SQLiteColumn };
type Row<Table extends SQLiteTable> = Promise<Table["$inferSelect"]>;

/** A workspace and the database. The functions here that take one treat another workspace's rows as absent. */
export type Scope = { env: Env; db: Database; workspaceId: string };

export const scopeOf = (env: Env, workspaceId: string): Scope => ({ env, db: database(env), workspaceId });

export const ownRows = ({ workspaceId }: Scope, table: OwnedTable, ...conditions: (SQL | undefined)[]) =>
  and(eq(table.workspaceId, workspaceId), ...conditions);

export const ownRow = (scope: Scope, table: ScopedTable, id: string) => ownRows(scope, table, eq(table.id, id));

export function selectRows<Table extends OwnedTable>(scope: Scope, table: Table, ...conditions: (SQL | undefined)[]) {
  const where = ownRows(scope, table, ...conditions);
  return scope.db.select().from(table).where(where);
}

export const countRows = (scope: Scope, table: OwnedTable, ...conditions: (SQL | undefined)[]) =>
  scope.db.$count(table, ownRows(scope, table, ...conditions));

export const findRow = <Table extends ScopedTable>(scope: Scope, table: Table, id: string) =>
  selectRows(scope, table, eq(table.id, id)).get() as Promise<Table["$inferSelect"] | undefined>;

function found<Value>(row: Value | undefined, table: SQLiteTable, id: string): Value {
  if (!row) throw notFound(getTableName(table), id);
  return row;
}

export const readRow = async <Table extends ScopedTable>(scope: Scope, table: Table, id: string): Row<Table> =>
  found(await findRow(scope, table, id), table, id);

/** If an earlier try of the same request has stored a row with this id, that row is returned and no other is made. */
export function insertRow<Table extends ScopedTable>(
  { db, workspaceId }: Scope,
  table: Table,
  values: Omit<Table["$inferInsert"], "workspaceId"> & { id: string },
): Row<Table> {
  const insert = db.insert(table as SQLiteTable).values({ ...values, workspaceId });
  return insert
    .onConflictDoUpdate({ target: table.id, set: { id: values.id } })
    .returning()
    .get();
}

type Patch<Table extends SQLiteTable> = SQLiteUpdateSetSource<Table>;

export async function updateRow<Table extends ScopedTable>(
  scope: Scope,
  table: Table,
  id: string,
  patch: Patch<Table>,
) {
  // Drizzle refuses an empty patch, so the id is always set.
  const update = scope.db.update(table as SQLiteTable).set({ ...patch, id });
  return found(
    await update
      .where(ownRow(scope, table, id))
      .returning()
      .get(),
    table,
    id,
  ) as Table["$inferSelect"];
}

export const deleteRow = async <Table extends ScopedTable>(scope: Scope, table: Table, id: string): Row<Table> =>
  found(
    await scope.db
      .delete(table as SQLiteTable)
      .where(ownRow(scope, table, id))
      .returning()
      .get(),
    table,
    id,
  );

export const selectWorkspace = (db: Database, id: string) =>
  db.select().from(workspaceTable).where(eq(workspaceTable.id, id));

export const readWorkspace = async (db: Database, id: string) =>
  found(await selectWorkspace(db, id).get(), workspaceTable, id);

/** For a call to D1 or to an object that fails while a request waits for it. */
export const QUICK_RETRY = { tries: 3, firstMs: 50, maxMs: 100 };

/** D1 repeats only reads by itself. The write must be safe to repeat, since one that failed may have been applied. */
export async function retryWrite(write: () => Promise<unknown>): Promise<unknown> {
  for (let tries = 1; ; tries++) {
    try {
      return await write();
    } catch (error) {
      if (tries === QUICK_RETRY.tries) throw error;
      await scheduler.wait(backoffMs(tries, QUICK_RETRY));
    }
  }
}

/** The database's own words for a failure. Drizzle wraps them in an error that quotes the query's values. */
export const rootMessage = (error: unknown): string =>
  error instanceof Error && error.cause ? rootMessage(error.cause) : messageOf(error);

/** For `catch`, where a write can break a foreign key because another request has changed the rows that it joins. */
export const onForeignKey = (refusal: AppError) => (error: unknown) => {
  throw rootMessage(error).includes("FOREIGN KEY constraint") ? refusal : error;
};
