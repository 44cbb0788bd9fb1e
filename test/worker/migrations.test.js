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

/** The tables whose rows a migration moves elsewhere. A test below follows them there. */
const MOVED = { "0008_executions": ["task", "assignment"] };

/** `migrateTo(n)` applies the first n, by the means that production uses. */
async function expectWhole(run, count, migrateTo, movedBy = () => []) {
  for (let applied = 1; applied <= count; applied++) {
    const tables = (await findTables(run)).filter(({ name }) => !movedBy(applied).includes(name));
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
    const tables = await expectWhole(
      inObject(storage),
      journal.entries.length,
      (count) => applyMigrations(storage, upTo(count)),
      (count) => MOVED[journal.entries[count - 1].tag] ?? [],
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

/** A phase with one plain task, and one that has won a race against another entry, as version 1 stored them. */
async function seedRace(run) {
  for (const round of [1, 2, 3, 4]) await seed(run, round);
  const ids = async (table) => (await run(`SELECT id FROM ${table} ORDER BY rowid`)).map(({ id }) => id);
  const [[initiative], [phase], [plain, raced, winner, loser]] = await Promise.all(
    ["initiative", "phase", "task"].map(ids),
  );
  await run(
    "UPDATE task SET initiative_id = ?, phase_id = ?, attempt_of = NULL, approval = 0, ready = 0",
    initiative,
    phase,
  );
  await run("UPDATE initiative SET require_approval = 0");
  const states = [
    [plain, "completed", null, "first"],
    [raced, "merging", null, "second"],
    [winner, "completed", raced, "second"],
    [loser, "cancelled", raced, "third"],
  ];
  for (const [id, ...state] of states)
    await run("UPDATE task SET status = ?, attempt_of = ?, agent_id = ? WHERE id = ?", ...state, id);
  const totals = () =>
    run(
      "SELECT task_count, finished_task_count FROM initiative WHERE id = ? UNION ALL SELECT task_count, finished_task_count FROM phase WHERE id = ?",
      initiative,
      phase,
    );
  return { plain, raced, totals };
}

const TWO_TASKS = Array(2).fill({ task_count: 2, finished_task_count: 1 });

test("an Initiative object's tasks are split from their executions, with every value kept", async () => {
  const { journal, migrations } = objectMigrations["../../migrations/initiative/migrations.js"];
  await runInDurableObject(env.SANDBOX.getByName("split"), async (_, { storage }) => {
    const run = inObject(storage);
    const upTo = (count) =>
      applyMigrations(storage, { journal: { entries: journal.entries.slice(0, count) }, migrations });
    await upTo(8);
    const { plain, raced, totals } = await seedRace(run);
    await run("UPDATE timer SET kind = 'planner_backoff' WHERE rowid = 1");
    const [tasks, assignments] = [await run("SELECT * FROM task"), await run("SELECT * FROM assignment")];
    await upTo(9);

    const executions = await run("SELECT * FROM execution ORDER BY rowid");
    const planned = await run("SELECT * FROM task ORDER BY rowid");
    expect(planned.map(({ id }) => id)).toEqual([plain, raced]);
    for (const [index, { attempt_of, ...before }] of tasks.entries()) {
      const execution = executions[index];
      expect(execution.task_id).toBe(attempt_of ?? before.id);
      // An entry's planned fields were copies of its task's.
      if (attempt_of)
        expect(execution).toMatchObject(
          Object.fromEntries(Object.entries(before).filter(([name]) => name in execution)),
        );
      else expect({ ...execution, ...planned[index] }).toMatchObject(before);
    }
    expect(executions.map((row) => [row.needs_approval, row.holds_files, row.passed_gates])).toEqual([
      [0, 0, "[]"],
      [1, 1, '["approval"]'],
      [1, 0, "[]"],
      [1, 0, "[]"],
    ]);
    expect(await totals()).toEqual(TWO_TASKS);
    expect(await run("SELECT * FROM assignment JOIN planning USING (id)")).toEqual(assignments);
    expect(await run("SELECT id FROM timer WHERE kind = 'agent_backoff'")).toEqual([
      { id: "agent_backoff:timer target_id 1 'é" },
    ]);
  });
});

test("D1's totals lose a race's entries, and its rows stay as the API shows them", async () => {
  const { TEST_RELEASED_DB: database, TEST_MIGRATIONS: all } = env;
  const run = inD1(database);
  await applyD1Migrations(database, all.slice(0, 10));
  const { totals } = await seedRace(run);
  const tasks = await run("SELECT * FROM task");
  await applyD1Migrations(database, all.slice(0, 11));
  expect([await totals(), await run("SELECT * FROM task")]).toEqual([TWO_TASKS, tasks]);
});
