import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { replicatedTables } from "../../../../core/tables/replicated.ts";
import { agentTask, commandTask, phase } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { createWorkspace } from "../../support/workspace.js";

test("a 250-task plan with one task of 120 prerequisites is stored, listed and deleted", async () => {
  const workspace = await createWorkspace();
  const { api } = workspace;
  const tasks = Array.from({ length: 249 }, (_, index) => commandTask(`t${index}`));
  const prerequisites = tasks.slice(0, 120).map(({ key }) => key);
  const initiative = await workspace.initiative({
    tasks: [...tasks, commandTask("join", { dependsOn: prerequisites })],
    maxParallel: 1,
  });
  const listed = await api.all("GET /initiatives/{id}/tasks", { id: initiative.id });
  expect(listed.map(({ key }) => key)).toEqual([...tasks.map(({ key }) => key), "join"]);
  expect((await api.all("GET /tasks/{id}/dependencies", { id: listed.at(-1).id })).map(({ key }) => key)).toEqual(
    prerequisites,
  );

  const run = await (await workspace.runner()).next();
  await run.upload("work.bundle", "bytes");
  await initiative.call("DELETE ");
  await expect(initiative.read()).rejects.toMatchObject({ status: 404 });
  await expect(run.heartbeat()).rejects.toMatchObject({ status: 401 });
  for (const table of [...Object.keys(replicatedTables), "task"]) {
    expect(
      await env.DB.prepare(`SELECT count(*) AS n FROM ${table} WHERE initiative_id = ?`).bind(initiative.id).first("n"),
      table,
    ).toBe(0);
  }
  const leftInObject = () =>
    runInDurableObject(
      workspace.objectOf(initiative),
      (_, { storage }) => storage.sql.exec("SELECT id FROM task").toArray().length,
    );
  await until(async () => (await leftInObject()) === 0);
  expect((await env.ARTIFACTS.list({ prefix: workspace.id })).objects).toEqual([]);
  expect((await api.call("GET /runners")).items[0].busySlots).toBe(0);
});

test.each([
  [
    "a cycle",
    [phase("p", [commandTask("x", { dependsOn: ["y"] }), commandTask("y", { dependsOn: ["x"] })])],
    /cycle: (x → y → x|y → x → y)/,
  ],
  [
    "a cycle through phases",
    [phase("p", [commandTask("x", { dependsOn: ["y"] })]), phase("q", [commandTask("y")], ["p"])],
    /cycle: .*phase q/,
  ],
  [
    "an unknown dependency",
    [phase("p", [commandTask("x", { dependsOn: ["ghost"] })])],
    /"x" depends on an unknown task, "ghost"/,
  ],
  ["a duplicate key", [phase("p", [commandTask("x")]), phase("q", [commandTask("x")])], /Duplicate task key "x"/],
])("a plan with %s is refused, and the stored plan stands", async (_, phases, cause) => {
  const initiative = await (await createWorkspace()).initiative({ tasks: [commandTask("kept")], start: false });
  const before = await initiative.call("GET /plan");
  await expect(initiative.call("PUT /plan", { body: { phases } })).rejects.toMatchObject({
    status: 400,
    code: "INVALID_OPERATION",
    message: expect.stringMatching(cause),
  });
  expect(await initiative.call("GET /plan")).toEqual(before);
});

test("single edits add, link, move and remove, and one that closes a cycle leaves no trace", async () => {
  const workspace = await createWorkspace();
  const { api } = workspace;
  const initiative = await workspace.initiative();
  const one = await initiative.call("POST /phases", { body: { name: "Phase One" } });
  const a = await initiative.call("POST /tasks", { body: { name: "Task A" } });
  const two = await initiative.call("POST /phases", { body: { name: "Two", dependsOn: [one.id] } });
  const b = await initiative.call("POST /tasks", { body: { name: "Task A", dependsOn: [a.id] } });
  expect([two.dependsOn, b.key, b.phaseId, b.dependsOn]).toEqual([["phase-one"], "task-a-2", two.id, ["task-a"]]);

  const events = (await initiative.events()).length;
  await expect(api.call("POST /tasks/{id}/dependencies", { id: a.id, body: { dependsOn: b.key } })).rejects.toThrow(
    "cycle",
  );
  await expect(api.call("POST /phases/{id}/dependencies", { id: one.id, body: { dependsOn: "two" } })).rejects.toThrow(
    "cycle",
  );
  expect([(await initiative.task("task-a")).dependsOn, (await initiative.events()).length]).toEqual([[], events]);

  await api.call("DELETE /phases/{id}/dependencies/{dependsOn}", { id: two.id, dependsOn: one.id });
  await api.call("PATCH /tasks/{id}", { id: b.id, body: { priority: "high" } });
  await api.call("DELETE /phases/{id}", { id: one.id });
  expect((await initiative.call("GET /plan")).phases).toMatchObject([
    { key: "two", dependsOn: [], tasks: [{ key: "task-a-2", priority: "high", dependsOn: [] }] },
  ]);
});

test("the plan is edited while it runs", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({
    tasks: [agentTask("a"), commandTask("dropped", { dependsOn: ["a"] })],
  });
  const a = await runner.next();
  const put = (...tasks) => initiative.call("PUT /plan", { body: { phases: [phase("main", tasks)] } });
  await expect(put(commandTask("b"))).rejects.toThrow('"a" is under way');
  await expect(put(agentTask("a", { dependsOn: ["b"] }), commandTask("b"))).rejects.toThrow('"a" has started');

  await put(agentTask("a", { description: "Do it differently." }), commandTask("added"));
  const added = await runner.next();
  expect(added.key).toBe("added");
  const { inputs } = await a.heartbeat();
  expect(inputs).toMatchObject([{ text: expect.stringContaining("Do it differently.") }]);
  await a.checkpoint({ consumed: [inputs[0].id] });
  for (const run of [a, added]) {
    await run.finish();
    await runner.merge();
  }
  await initiative.item("review");

  await put(agentTask("a"), commandTask("added"), commandTask("late", { dependsOn: ["a"] }));
  expect([(await initiative.read()).mode, (await initiative.task("a")).status, await initiative.inbox()]).toEqual([
    "execution",
    "completed",
    [],
  ]);
  expect((await runner.next()).key).toBe("late");
});

test("a large plan in a script of three bytes a character is stored like any other", async () => {
  const initiative = await (await createWorkspace()).initiative();
  const tasks = Array.from({ length: 10 }, (_, index) => agentTask(`t${index}`, { description: "語".repeat(50_000) }));
  await initiative.call("PUT /plan", { body: { phases: [phase("main", tasks)] } });
  expect((await initiative.read()).taskCount).toBe(10);
});
