import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, onTestFinished, test, vi } from "vitest";
import { initiativeObjectTables } from "../../core/tables/initiative-object.ts";
import { sqlStore } from "../../durable-objects/base/sql-store.ts";
import { writeReplica } from "../../durable-objects/initiative/replica.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import { agentTask, commandTask } from "../support/initiatives.js";
import { until } from "../support/scripted-runner.js";
import { withSettings } from "./support/team.js";
import { createWorkspace } from "./support/workspace.js";

test("while D1 refuses writes, dispatch goes on and events wait; then D1 catches up", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")], start: false });
  const shown = await initiative.events();
  const mend = () => env.DB.exec("DROP TRIGGER IF EXISTS outage");
  await env.DB.prepare("CREATE TRIGGER outage BEFORE INSERT ON task BEGIN SELECT RAISE(ABORT, 'outage'); END").run();
  onTestFinished(mend);

  await initiative.call("POST /start");
  expect((await runner.next()).key).toBe("a");
  expect([(await initiative.task("a")).status, await initiative.events()]).toEqual(["pending", shown]);
  await mend();
  await runDurableObjectAlarm(workspace.objectOf(initiative));
  await initiative.reaches("a", "in_progress");
  expect((await initiative.events()).map(({ type }) => type)).toContain("task:dispatched");
});

test("a batch that reaches D1 after a later one changes nothing", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")], start: false });
  const task = await initiative.task("a");
  const late = {
    initiativeId: initiative.id,
    number: 1,
    purge: false,
    changes: [{ tableName: "task", rowId: task.id, row: null }],
  };
  await writeReplica(env.DB, late);
  expect(await initiative.task("a")).toEqual(task);
  await writeReplica(env.DB, { ...late, number: 1000 });
  expect(await initiative.task("a")).toBeUndefined();
});

test("a command that is sent again after its answer was lost applies once", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative();
  const address = { workspaceId: workspace.id, initiativeId: initiative.id };
  const send = () =>
    sendAction(env, address, "addPage", { title: "Brief", content: "" }, { actionId: "one", awaitRows: true });
  expect(await send()).toEqual(await send());
  expect((await initiative.call("GET /pages")).total).toBe(1);
});

test("a row that Cloudflare would refuse is refused here too", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative();
  const files = Array.from({ length: 500 }, () => "字".repeat(500));
  const body = { name: "Huge", files, description: "\u0001".repeat(250_000), command: "字".repeat(30_000) };
  const wide = Array.from({ length: 300 }, (_, index) => commandTask(`${index}${"字".repeat(190)}`));
  await initiative.call("PUT /plan", { body: { phases: [{ key: "p", name: "P", tasks: wide }] } });
  await expect(
    initiative.call("POST /tasks", { body: { ...body, dependsOn: wide.map(({ key }) => key) } }),
  ).rejects.toMatchObject({ status: 413 });
});

test("a row cannot grow past Cloudflare's limit by edits that each fit", async () => {
  const workspace = await createWorkspace();
  const { api } = workspace;
  const files = Array.from({ length: 500 }, (_, index) => `${index}${"字".repeat(490)}`);
  const initiative = await workspace.initiative({ tasks: [commandTask("a", { files })], start: false });
  const { id } = await initiative.task("a");
  await runInDurableObject(workspace.objectOf(initiative), (_, { storage }) => {
    const { task, execution } = sqlStore(storage, initiativeObjectTables);
    task.update(id, { description: "x".repeat(1_000_000) });
    task.update(id, { description: "y".repeat(1_000_000) });
    expect(() => task.update(id, { command: "x".repeat(200_000) })).toThrow("1.9 MB");
    task.update(id, { description: "" });
    execution.update(id, { summary: "x".repeat(1_000_000) });
  });
  // The task and its execution would each fit, but D1 has them in one row.
  const longer = api.call("PATCH /tasks/{id}", { id, body: { description: "x".repeat(200_000) } });
  await expect(longer).rejects.toThrow("1.9 MB");

  const program = { command: "server", args: Array(40).fill("x".repeat(30_000)) };
  const mcpServers = [{ type: "stdio", name: "docs", ...program }];
  const acp = { harness: "acp", acp: { ...program, metered: true } };
  const profile = await api.call("POST /profiles", { body: { name: "Large", mcpServers } });
  const tooLarge = { status: 413 };
  await expect(api.call("PATCH /profiles/{id}", { id: profile.id, body: acp })).rejects.toMatchObject(tooLarge);
  await expect(api.call("POST /profiles", { body: { name: "Huge", mcpServers, ...acp } })).rejects.toMatchObject(
    tooLarge,
  );
});

test("retention removes the old output of finished initiatives, and never their unmerged work", async () => {
  const workspace = await createWorkspace();
  const { api } = workspace;
  const runner = await workspace.runner();
  const leaveWork = async () => {
    const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
    const run = await runner.next();
    await run.say("Working.");
    await run.upload("work.bundle", "the work");
    await run.checkpoint({ work: run.work() });
    await run.end({ kind: "blocked", reason: "Stuck." });
    await initiative.reaches("a", "blocked");
    const output = async () => (await api.call("GET /agents/{id}/transcript", run.job.agent)).items.length;
    return { initiative, output };
  };
  const [old, recent, active] = [await leaveWork(), await leaveWork(), await leaveWork()];
  for (const { initiative } of [old, recent]) await initiative.call("POST /archive");
  await env.DB.prepare("UPDATE initiative SET updated_at = '2020-01-01' WHERE id IN (?, ?)")
    .bind(old.initiative.id, active.initiative.id)
    .run();

  await api.call("PATCH /workspace", { body: { outputRetentionDays: 30 } });
  await until(
    async () =>
      (await env.ARTIFACTS.list({ prefix: `${workspace.id}/${old.initiative.id}/output/` })).objects.length === 0,
  );
  expect([await old.output(), await recent.output(), await active.output()]).toEqual([0, 1, 1]);
  const bundle = await api.call("GET /tasks/{id}/work/bundle", { id: (await old.initiative.task("a")).id });
  expect(new TextDecoder().decode(bundle)).toBe("the work");
});

test("an initiative's live runs and a subject's audit entries are read by an index of their own", async () => {
  const { api, initiative, project } = await createWorkspace();
  const { id } = await initiative();
  const database = env.DB;
  const prepare = vi.fn((statement) => database.prepare(statement));
  withSettings({ DB: { prepare, batch: (statements) => database.batch(statements) } });
  await api.call("GET /runs", { query: { initiativeId: id, status: "running" } });
  await api.call("GET /audit-entries", { query: { subjectId: project.id } });
  const lists = prepare.mock.calls.flat().filter((statement) => /from "(run|audit_entry)"/.test(statement));
  expect(lists).toHaveLength(4);
  for (const statement of lists) {
    const values = statement.match(/\?/g).map(() => 1);
    const plan = await database
      .prepare(`EXPLAIN QUERY PLAN ${statement}`)
      .bind(...values)
      .raw();
    expect(String(plan)).toMatch(/initiative_id=\? AND status=\?|workspace_id=\? AND subject_id=\?/);
  }
});
