import { getTableColumns, type Table } from "drizzle-orm";
import { integer, text } from "drizzle-orm/sqlite-core";
import { v7 as uuidv7 } from "uuid";

export const newId = (): string => uuidv7();
/** An id begins with the millisecond in which it was made. */
export const timeOfId = (id: string): number => Number.parseInt(id.replace("-", "").slice(0, 12), 16);
export const isoTime = (epochMs: number): string => new Date(epochMs).toISOString();

export const primaryId = () => text().primaryKey().$defaultFn(newId);
export const flag = () => integer({ mode: "boolean" }).notNull();
export const count = () => integer().notNull();
export const json = <Value>() => text({ mode: "json" }).$type<Value>();

const now = () => isoTime(Date.now());
export const timestamps = () => ({
  createdAt: text().notNull().$defaultFn(now),
  updatedAt: text().notNull().$defaultFn(now).$onUpdateFn(now),
});

/** The columns of every row that belongs to an initiative and that clients can read. */
export const versioned = () => ({
  id: primaryId(),
  workspaceId: text().notNull(),
  initiativeId: text().notNull(),
  version: count(),
  ...timestamps(),
});

type Nulls<Row> = { [Field in keyof Row as null extends Row[Field] ? Field : never]: null };

/** Null for each column of a table that may be null, so that a new row need only name what it has. */
export const nullsOf = <Of extends Table>(table: Of) =>
  Object.fromEntries(
    Object.entries(getTableColumns(table)).flatMap(([field, { notNull }]) => (notNull ? [] : [[field, null]])),
  ) as Nulls<Of["$inferSelect"]>;
