import { and, asc, count, desc, eq, getTableColumns, or, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Paged } from "../../core/contracts/common.ts";
import type { Scope, ScopedTable } from "../../durable-objects/shared/database.ts";

export type ListQuery = {
  page: number;
  limit: number;
  orderBy: string;
  order?: "asc" | "desc";
  q?: string;
  initiativeId?: string;
};

export type ListOptions = {
  /** Where `q` is looked for, beside the id. */
  search?: SQLiteColumn[];
  where?: SQL;
  omit?: string[];
};

const DESCENDING_BY_DEFAULT = ["waitingTasks", "updatedAt", "spentUsd"];

/** One page of a workspace's rows. Each field of the query that names a column filters on it. */
export async function listRows<Table extends ScopedTable>(
  { db, workspaceId }: Scope,
  table: Table,
  { page, limit, orderBy, order, q, ...filters }: ListQuery,
  { search = [], where: extra, omit = [] }: ListOptions = {},
): Promise<Paged<Table["$inferSelect"]>> {
  const columns: Record<string, SQLiteColumn> = getTableColumns(table);
  const matches = Object.entries(filters).flatMap(([field, value]) => {
    const column = columns[field];
    return column && value !== undefined ? [eq(column, value)] : [];
  });
  const wanted = and(
    ...matches,
    // D1 limits a LIKE pattern to 50 bytes.
    q ? or(...[table.id, ...search].map((column) => sql`instr(lower(${column}), lower(${q})) > 0`)) : undefined,
    extra,
  );
  const own = ownership(table, workspaceId, filters.initiativeId);
  const direction = (order ?? (DESCENDING_BY_DEFAULT.includes(orderBy) ? "desc" : "asc")) === "desc" ? desc : asc;
  const selected = Object.fromEntries(Object.entries(columns).filter(([field]) => !omit.includes(field)));
  const [items, [totals]] = await db.batch([
    db
      .select(selected)
      .from(table as SQLiteTable)
      .where(and(own.eachRow, wanted))
      .orderBy(direction(columns[orderBy] ?? table.id), (order === "desc" ? desc : asc)(table.id))
      .limit(limit)
      .offset((page - 1) * limit),
    db
      .select({ total: count() })
      .from(table as SQLiteTable)
      .where(and(own.allRows, wanted)),
  ]);
  return { items, total: totals?.total ?? 0, page, limit };
}

/** Limits a list to the workspace. A count of an initiative's rows checks just one of them, to read only an index. */
function ownership(table: ScopedTable & { initiativeId?: SQLiteColumn }, workspaceId: string, initiativeId?: string) {
  const plain = eq(table.workspaceId, workspaceId);
  if (!initiativeId || !table.initiativeId) return { eachRow: plain, allRows: plain };
  return {
    // The plus keeps SQLite off the workspace's index when the initiative's is far narrower.
    eachRow: sql`+${table.workspaceId} = ${workspaceId}`,
    allRows: sql`(SELECT workspace_id FROM ${table} WHERE initiative_id = ${initiativeId} LIMIT 1) = ${workspaceId}`,
  };
}

/** For a list that is never longer than a page. */
export const wholeList = <Item>(items: Item[]): Paged<Item> => ({
  items,
  total: items.length,
  page: 1,
  limit: Math.max(items.length, 1),
});

export const mapPage = <From, To>(page: Paged<From>, convert: (item: From) => To): Paged<To> => ({
  ...page,
  items: page.items.map(convert),
});

/** Like `inArray`, but with one bound value for all the keys, since D1 allows only 100 in a statement. */
export const keyIn = (column: SQLiteColumn, keys: readonly string[]) =>
  sql`${column} IN (SELECT value FROM json_each(${JSON.stringify(keys)}))`;
