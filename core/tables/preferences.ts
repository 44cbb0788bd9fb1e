import { primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { timestamps } from "./columns.ts";
import { userId } from "./team.ts";

/** A row for each key, so that two windows that change different keys cannot undo each other. */
export const preferenceTable = sqliteTable(
  "preference",
  { userId: userId(), key: text().notNull(), value: text().notNull(), ...timestamps() },
  (table) => [primaryKey({ columns: [table.userId, table.key] })],
);
