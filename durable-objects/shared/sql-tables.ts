/** Finds and reads tables through SQLite's own catalogue, so that an export or a deletion cannot miss a new one. */

type RunSql = (statement: string, ...values: unknown[]) => Promise<Record<string, unknown>[]>;
type FoundTable = { name: string; columns: string[] };

/** A condition with one `?`. */
type RowFilter = { where: string; value: string };

const PAGE_ROWS = 2000;
const PAGE_CHARS = 2_000_000;
const SECRET_COLUMN = /^sealed_|(^|_)hash$/;

export const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

export const inD1 =
  (db: D1Database): RunSql =>
  async (statement, ...values) =>
    (
      await db
        .prepare(statement)
        .bind(...values)
        .all()
    ).results;

export const inObject =
  (storage: DurableObjectStorage): RunSql =>
  async (statement, ...values) =>
    storage.sql.exec(statement, ...values).toArray();

/** Leaves out the platform's own tables and the record of migrations. */
export async function findTables(run: RunSql): Promise<FoundTable[]> {
  const rows = await run(
    `SELECT name, (SELECT json_group_array(name) FROM pragma_table_info(t.name)) AS columns FROM sqlite_master t
     WHERE type = 'table' AND name NOT GLOB '_*' AND name NOT GLOB 'sqlite_*' AND name != 'd1_migrations'
     ORDER BY name`,
  );
  return rows.map(({ name, columns }) => ({ name: String(name), columns: JSON.parse(String(columns)) }));
}

/** Which of a D1 table's rows are a workspace's. Undefined for a table of people or of the server. */
export function rowsOfWorkspace({ name, columns }: FoundTable, value: string): RowFilter | undefined {
  if (name === "workspace") return { where: "id = ?", value };
  if (columns.includes("workspace_id")) return { where: "workspace_id = ?", value };
  const parent = ["initiative", "project"].find((table) => columns.includes(`${table}_id`));
  return parent ? { where: `${parent}_id IN (SELECT id FROM ${parent} WHERE workspace_id = ?)`, value } : undefined;
}

/** The rows after `after` as JSON lines, without what is secret. Bounded by size, since one row can be a megabyte. */
async function readPage(run: RunSql, table: FoundTable, after: number, filter?: RowFilter) {
  const columns = table.columns.filter((column) => !SECRET_COLUMN.test(column)).map(quoted);
  const size = columns.map((column) => `coalesce(length(${column}), 0)`).join(" + ");
  const name = quoted(table.name);
  const rows = await run(
    `SELECT rowid AS _place, ${columns.join(", ")} FROM ${name} WHERE rowid IN (
       SELECT place FROM (SELECT place, sum(size) OVER (ORDER BY place) - size AS earlier FROM (
         SELECT rowid AS place, ${size} AS size FROM ${name}
         WHERE rowid > ? AND ${filter?.where ?? "true"} ORDER BY rowid LIMIT ${PAGE_ROWS}
       )) WHERE earlier < ${PAGE_CHARS}
     ) ORDER BY rowid`,
    after,
    ...(filter ? [filter.value] : []),
  );
  const text = rows.map(({ _place, ...row }) => `${JSON.stringify(row)}\n`).join("");
  return rows.length > 0 ? { text, last: Number(rows.at(-1)?._place) } : undefined;
}

export type DumpCursor = { table: string; after: number };
export type Dump = { pages: { table: string; text: string }[]; next?: DumpCursor };

/** The next few megabytes of these tables, which come in the order of their names. */
export async function dumpTables(
  run: RunSql,
  tables: readonly (FoundTable & { filter?: RowFilter })[],
  from: DumpCursor,
): Promise<Dump> {
  const pages: Dump["pages"] = [];
  let chars = 0;
  for (const table of tables.filter(({ name }) => name >= from.table)) {
    let after = table.name === from.table ? from.after : -1;
    for (;;) {
      if (chars > PAGE_CHARS) return { pages, next: { table: table.name, after } };
      const page = await readPage(run, table, after, table.filter);
      if (!page) break;
      pages.push({ table: table.name, text: page.text });
      chars += page.text.length;
      after = page.last;
    }
  }
  return { pages };
}

export async function dumpObject(storage: DurableObjectStorage, from: DumpCursor): Promise<Dump> {
  const run = inObject(storage);
  return dumpTables(run, await findTables(run), from);
}
