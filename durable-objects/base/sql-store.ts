import { drizzle } from "drizzle-orm/durable-sqlite";
import { migrate } from "drizzle-orm/durable-sqlite/migrator";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { AppError } from "../../core/errors.ts";
import { checkRowSize, UNCOUNTED_CHARS } from "../../core/row-size.ts";
import type { Keyed, Query, StoreOf, Table, Where } from "../../core/tables/store.ts";
import { byteLength } from "../../core/text.ts";
import { checkStore } from "../shared/damage.ts";
import { layoutOf, type SqlValue, type TableLayout } from "./table-layout.ts";

/** This is well under SQLite's 2 MB a row, which leaves room for the results that a task gains later. */
const MAX_WRITE_BYTES = 1_200_000;

const sizeOf = (values: SqlValue[], measure: (text: string) => number) =>
  values.reduce<number>((sum, value) => sum + (typeof value === "string" ? measure(value) : 0), 0);
const charCount = (text: string) => text.length;

class SqlTable<Row extends Keyed> implements Table<Row> {
  readonly #sql: SqlStorage;
  readonly #layout: TableLayout;

  constructor(sql: SqlStorage, table: SQLiteTable) {
    this.#sql = sql;
    this.#layout = layoutOf(table);
  }

  get(id: string): Row | undefined {
    return this.find({ id } as Where<Row>)[0];
  }

  find(where: Where<Row>, query?: Query<Row>): Row[] {
    return this.select(this.#layout.fields as (keyof Row)[], where, query);
  }

  select<Field extends keyof Row>(fields: readonly Field[], where: Where<Row>, query: Query<Row> = {}) {
    const { name, column, columnList, decode } = this.#layout;
    const { clause, values } = this.#filter(where);
    const order = query.orderBy?.map((field) => `${column(field)}${query.descending ? " DESC" : ""}`).join(", ");
    const columns = Object.is(fields, this.#layout.fields) ? columnList : fields.map(column).join(", ");
    // The `+ 0` keeps the statement cached: SQLite plans it again each time that a bare LIMIT parameter is bound.
    const statement = `SELECT ${columns} FROM ${name}${clause}${order ? ` ORDER BY ${order}` : ""} LIMIT ? + 0 OFFSET ? + 0`;
    const rows = this.#sql.exec(statement, ...values, query.limit ?? -1, query.offset ?? 0).raw();
    return Array.from(rows, (cells) => {
      const row: Partial<Record<Field, unknown>> = {};
      for (const [index, field] of fields.entries()) row[field] = decode(field, cells[index]);
      return row as Pick<Row, Field>;
    });
  }

  count(where: Where<Row>): number {
    const { clause, values } = this.#filter(where);
    return this.#sql
      .exec<{ total: number }>(`SELECT count(*) AS total FROM ${this.#layout.name}${clause}`, ...values)
      .one().total;
  }

  put(row: Row): void {
    const { name, columnList, placeholders, encodeRow } = this.#layout;
    this.#write(`INSERT OR REPLACE INTO ${name} (${columnList}) VALUES (${placeholders})`, encodeRow(row));
  }

  update(id: string, patch: Partial<Row>): void {
    const { name, column, encode } = this.#layout;
    const entries = Object.entries(patch);
    const assignments = entries.map(([field]) => `${column(field)} = ?`).join(", ");
    const values = entries.map(([field, value]) => encode(field, value));
    if (sizeOf(values, charCount) > UNCOUNTED_CHARS)
      checkRowSize(sizeOf(values, byteLength) + this.#bytesBeside(id, patch));
    this.#write(`UPDATE ${name} SET ${assignments} WHERE id = ?`, [...values, id]);
  }

  delete(where: Where<Row>): void {
    const { clause, values } = this.#filter(where);
    this.#sql.exec(`DELETE FROM ${this.#layout.name}${clause}`, ...values);
  }

  /** The size of the fields that a patch leaves alone. */
  #bytesBeside(id: string, patch: Partial<Row>): number {
    const { name, column, fields } = this.#layout;
    const lengths = fields.filter((field) => !(field in patch)).map((field) => `octet_length(${column(field)})`);
    const [cells = []] = this.#sql.exec(`SELECT ${[0, ...lengths].join(", ")} FROM ${name} WHERE id = ?`, id).raw();
    return cells.reduce<number>((sum, bytes) => sum + Number(bytes), 0);
  }

  #write(statement: string, values: SqlValue[]): void {
    if (sizeOf(values, charCount) * 3 > MAX_WRITE_BYTES && sizeOf(values, byteLength) > MAX_WRITE_BYTES)
      throw new AppError("LIMIT_EXCEEDED", "One item, with all its text and lists, is limited to 1.2 MB.");
    this.#sql.exec(statement, ...values);
  }

  #filter(where: Where<Row>) {
    const values: SqlValue[] = [];
    const terms = Object.entries(where).map(([field, condition]: [string, unknown]) => {
      const column = this.#layout.column(field);
      const bind = (value: unknown) => {
        values.push(this.#layout.encode(field, value));
        return "?";
      };
      if (condition === null) return `${column} IS NULL`;
      if (typeof condition !== "object") return `${column} = ${bind(condition)}`;
      if ("above" in condition) return `${column} > ${bind(condition.above)}`;
      if ("atMost" in condition) return `${column} <= ${bind(condition.atMost)}`;
      return `${column} IN (${(condition as { in: unknown[] }).in.map(bind).join(", ")})`;
    });
    return { clause: terms.length > 0 ? ` WHERE ${terms.join(" AND ")}` : "", values };
  }
}

export function sqlStore<Tables extends Record<string, SQLiteTable & { $inferSelect: Keyed }>>(
  storage: DurableObjectStorage,
  tables: Tables,
): StoreOf<Tables> {
  const entries = Object.entries(tables).map(([name, table]) => [name, new SqlTable(storage.sql, table)]);
  return Object.fromEntries(entries) as StoreOf<Tables>;
}

export const applyMigrations = (storage: DurableObjectStorage, migrations: Parameters<typeof migrate>[1]) =>
  migrate(drizzle(storage), migrations).catch((error: unknown) => {
    // Drizzle hides the cause of a failed migration, and callers need to know if it was damage.
    checkStore(storage);
    throw error;
  });
