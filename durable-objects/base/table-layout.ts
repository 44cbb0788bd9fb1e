import { getTableColumns, getTableName } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";

export type SqlValue = string | number | null;

/** A Drizzle table's column names and value conversions, for frequent statements on which its builder is too slow. */
export function layoutOf(table: SQLiteTable) {
  const columns = new Map(
    Object.entries(getTableColumns(table)).map(([field, column]) => [
      field,
      { column, name: `"${toSnakeCase(field)}"` },
    ]),
  );
  const lookUp = (field: PropertyKey) => {
    const found = columns.get(String(field));
    if (!found) throw new Error(`The table ${getTableName(table)} has no field ${String(field)}.`);
    return found;
  };
  const fields = [...columns.keys()];
  const encode = (field: PropertyKey, value: unknown) =>
    (value === null ? null : lookUp(field).column.mapToDriverValue(value)) as SqlValue;
  return {
    name: `"${getTableName(table)}"`,
    fields,
    column: (field: PropertyKey) => lookUp(field).name,
    columnList: fields.map((field) => lookUp(field).name).join(", "),
    placeholders: fields.map(() => "?").join(", "),
    encode,
    encodeRow: (row: object) => fields.map((field) => encode(field, (row as Record<string, unknown>)[field])),
    decode: (field: PropertyKey, value: unknown) =>
      value === null ? null : lookUp(field).column.mapFromDriverValue(value),
  };
}
export type TableLayout = ReturnType<typeof layoutOf>;
