/** Each migration meets tables that are all filled, and must leave every value as it was. */
import { applyD1Migrations, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { applyMigrations } from "../../durable-objects/base/sql-store.ts";
import { findTables, inD1, inObject, quoted } from "../../durable-objects/shared/sql-tables.ts";

const objectMigrations = import.meta.glob("../../migrations/*/migrations.js", { eager: true, import: "default" });

/** Adds one row to every table, parents first. A key, and whatever refers to it, is the same in each table. */
async function seed(run, round) {
  const tables = new Map();
  for (const { name } of await findTables(run)) {
    const [columns, keys] = await Promise.all([
      run("SELECT name, type FROM pragma_table_info(?)", name),
      run('SELECT "table" AS parent, "from" AS child, "to" AS target FROM pragma_foreign_key_list(?)', name),
    ]);
    tables.set(name, { columns, keys });
  }
  const rows = new Map();
  async function fill(name) {
    if (rows.has(name)) return rows.get(name);
    const { columns, keys } = tables.get(name);
    const sample = (column) => (/text/i.test(column.type) ? `${name} ${column.name} ${round} 'é` : round + 1);
    const row = Object.fromEntries(columns.map((column) => [column.name, sample(column)]));
    rows.set(name, row);
    for (const { parent, child, target } of keys) row[child] = (await fill(parent))[target];
    const names = Object.keys(row);
    await run(
      `INSERT INTO ${quoted(name)} (${names.map(quoted)}) VALUES (${names.map(() => "?")})`,
      ...Object.values(row),
    );
    return row;
  }
  for (const name of tables.keys()) await fill(name);
}

async function contents(run, tables) {
  const read = ({ name, columns }) =>
    run(`SELECT ${columns.map((column) => `t.${quoted(column)}`)} FROM ${quoted(name)} t ORDER BY rowid`);
  return Object.fromEntries(await Promise.all(tables.map(async (table) => [table.name, await read(table)])));
}

/** `migrateTo(n)` applies the first n, by the means that production uses. */
async function expectWhole(run, count, migrateTo) {
  for (let applied = 1; applied <= count; applied++) {
    const tables = await findTables(run);
    const before = await contents(run, tables);
    await migrateTo(applied);
    expect(await contents(run, tables), `after migration ${applied}`).toEqual(before);
    await seed(run, applied);
  }
  expect(await run("PRAGMA foreign_key_check")).toEqual([]);
  return findTables(run);
}

test("D1's", async () => {
  const { TEST_EMPTY_DB: database, TEST_MIGRATIONS: all } = env;
  const tables = await expectWhole(inD1(database), all.length, (count) =>
    applyD1Migrations(database, all.slice(0, count)),
  );
  expect(tables.map(({ name }) => name)).toContain("task");
});

test.each(Object.entries(objectMigrations))("%s", async (path, { journal, migrations }) => {
  // A Sandbox has no tables of its own, so it lends empty storage.
  await runInDurableObject(env.SANDBOX.getByName(path), async (_, { storage }) => {
    const upTo = (count) => ({ journal: { entries: journal.entries.slice(0, count) }, migrations });
    const tables = await expectWhole(inObject(storage), journal.entries.length, (count) =>
      applyMigrations(storage, upTo(count)),
    );
    expect(tables.length).toBeGreaterThan(0);
    // Drizzle skips a migration that is dated before the last one applied.
    expect(storage.sql.exec("SELECT count(*) AS n FROM __drizzle_migrations").one().n).toBe(journal.entries.length);
    // Key rotation reads only D1.
    expect(tables.flatMap(({ columns }) => columns.filter((name) => name.startsWith("sealed")))).toEqual([]);
  });
});

test("a rebuilt table, which silently empties its children, would be caught", async () => {
  const steps = [
    "CREATE TABLE parent (id text PRIMARY KEY); CREATE TABLE child (parent_id text REFERENCES parent(id) ON DELETE cascade)",
    "CREATE TABLE copy (id text PRIMARY KEY); INSERT INTO copy SELECT * FROM parent; DROP TABLE parent; ALTER TABLE copy RENAME TO parent",
  ];
  await runInDurableObject(env.SANDBOX.getByName("rebuild"), async (_, { storage }) => {
    const check = expectWhole(inObject(storage), 2, (count) => storage.sql.exec(steps[count - 1]));
    await expect(check).rejects.toThrow(/after migration 2/);
  });
});
