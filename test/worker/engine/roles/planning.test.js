import { describe, expect, test } from "vitest";
import { agentTask, commandTask, phase } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { createWorkspace } from "../../support/workspace.js";

const submitted = (key, fields) => ({
  key,
  name: key,
  description: `Build ${key}.`,
  check: "npm test passes",
  dependsOn: [],
  files: [],
  ...fields,
});
const submission = (tasks, fields) => ({ summary: "A plan.", phases: [phase("main", tasks)], ...fields });
const planKeys = async (initiative) =>
  (await initiative.call("GET /plan")).phases.flatMap(({ tasks }) => tasks.map(({ key }) => key));

async function planning(options, request = {}) {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ goal: "Add rate limiting.", start: false, ...options });
  await initiative.call("POST /planners", { body: request });
  const proposal = async () =>
    workspace.api.call("GET /proposals/{id}", { id: (await initiative.item("proposal")).proposalId });
  return { api: workspace.api, runner, initiative, proposal, planner: await runner.next() };
}

describe("pages", () => {
  test("form a tree, and a stale save gets 409 with the current text", async () => {
    const workspace = await createWorkspace();
    const { api } = workspace;
    const initiative = await workspace.initiative();
    const root = await initiative.call("POST /pages", { body: { title: "Brief", content: "One" } });
    const child = await initiative.call("POST /pages", { body: { title: "Detail", parentId: root.id } });
    const save = (body) => api.call("PATCH /pages/{id}", { id: root.id, body });
    expect(await save({ version: 1, content: "Two" })).toMatchObject({ version: 2 });
    await expect(save({ version: 1, content: "Three" })).rejects.toMatchObject({
      status: 409,
      details: { current: { content: "Two", version: 2 } },
    });
    await expect(save({ version: 2, parentId: child.id })).rejects.toThrow("under itself");
    await api.call("DELETE /pages/{id}", { id: root.id });
    expect((await initiative.call("GET /pages")).items).toMatchObject([{ id: child.id, parentId: null }]);
  });

  test("are read by a planner, whose refinement waits for a person", async () => {
    const workspace = await createWorkspace();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative();
    const { id } = await initiative.call("POST /pages", { body: { title: "Brief", content: "Rough notes" } });
    await initiative.call("POST /planners", { body: { scope: "page", targetId: id } });
    const planner = await runner.next();
    expect((await planner.tool("read_page", { page: "Brief" })).content).toContain("Rough notes");
    await planner.tool("submit_proposal", { summary: "Clearer.", title: "Brief", content: "Clear notes" });
    await initiative.item("proposal");
    expect((await workspace.api.call("GET /pages/{id}", { id })).content).toBe("Rough notes");
    await initiative.respond("proposal", "accept");
    expect((await workspace.api.call("GET /pages/{id}", { id })).content).toBe("Clear notes");
  });
});

describe("a planner's proposal", () => {
  test("goes back with its errors until it is valid, and changes nothing before it is accepted", async () => {
    const { api, initiative, planner, proposal } = await planning();
    expect(planner.job.tools.find(({ name }) => name === "submit_proposal").strict).toBe(true);
    for (const [tasks, cause] of [
      [[submitted("a", { dependsOn: ["a"] })], "cycle"],
      [[submitted("a", { dependsOn: ["ghost"] })], '"ghost"'],
      [[submitted("a"), submitted("a")], "Duplicate task key"],
      [[submitted("a", { check: " " })], "how it is checked"],
      [[submitted("a", { name: "" })], "phases[0].tasks[0].name"],
    ]) {
      expect(await planner.tool("submit_proposal", submission(tasks))).toEqual({
        isError: true,
        content: expect.stringContaining(cause),
      });
    }
    for (let resend = 0; resend < 2; resend++)
      await planner.tool("submit_proposal", submission([submitted("a")]), "call-1");
    const { id, changes } = await proposal();
    expect(changes).toMatchObject([
      { entity: "phase", before: null },
      { key: "a", after: { description: "Build a.\n\nDone when: npm test passes" } },
    ]);
    expect([(await api.call("GET /proposals")).total, await planKeys(initiative)]).toEqual([1, []]);
    await api.call("POST /proposals/{id}/accept", { id });
    expect([await planKeys(initiative), await initiative.inbox()]).toEqual([["a"], []]);
  });

  test("is edited, and accepted in part", async () => {
    const { api, initiative, planner, proposal } = await planning();
    await planner.tool(
      "submit_proposal",
      submission([submitted("a"), submitted("b", { dependsOn: ["a"] }), submitted("c")]),
    );
    const { id, changes, version } = await proposal();
    const change = changes.find(({ key }) => key === "a");
    await api.call("PATCH /proposals/{id}", {
      id,
      body: { changes: [{ ...change, after: { ...change.after, priority: "high" } }] },
    });
    const accept = (body) => api.call("POST /proposals/{id}/accept", { id, body });
    await expect(accept({ version })).rejects.toMatchObject({ status: 409 });
    await expect(accept({ only: ["task:b"] })).rejects.toThrow('unknown task, "a"');
    await accept({ only: ["task:a", "task:b"] });
    expect([await planKeys(initiative), (await initiative.task("a")).priority]).toEqual([["a", "b"], "high"]);
  });

  test("is revised by the same planner after a reply, and the new one replaces it", async () => {
    const { api, runner, initiative, planner } = await planning();
    await planner.tool("submit_proposal", submission([submitted("big")]));
    await planner.finish({ work: null });
    await initiative.respond("proposal", "Split it in two.");
    const again = await runner.next();
    expect(again.job).toMatchObject({
      agent: planner.job.agent,
      inputs: [{ text: expect.stringContaining("Split it in two.") }],
    });
    await again.tool("submit_proposal", submission([submitted("one"), submitted("two")]));
    await initiative.respond("proposal", "reject");
    expect((await api.all("GET /proposals")).map(({ status }) => status)).toEqual(["superseded", "rejected"]);
    expect(await planKeys(initiative)).toEqual([]);
  });

  test("re-plans what remains, leaves finished work alone, and says when it has gone stale", async () => {
    const { api, initiative, planner, proposal } = await planning({
      tasks: [agentTask("done", { done: true }), agentTask("old"), agentTask("kept")],
    });
    expect(planner.job.brief.assignment).toContain("done: done (completed)");
    expect((await planner.tool("submit_proposal", submission([submitted("done")]))).content).toContain(
      "cannot be changed",
    );
    await planner.tool("submit_proposal", submission([submitted("new")], { removeTasks: ["old"] }));
    expect(await proposal()).toMatchObject({
      stale: false,
      changes: [
        { key: "new", before: null },
        { key: "old", after: null },
      ],
    });
    await initiative.onTask("old", "complete");
    const { id, staleReasons } = await proposal();
    expect(staleReasons).toEqual(['The task "old" has been changed or finished since.']);
    await expect(initiative.respond("proposal", "accept")).rejects.toMatchObject({ status: 409 });
    await api.call("POST /proposals/{id}/accept", { id, body: { only: ["task:new"] } });
    expect(await planKeys(initiative)).toEqual(["done", "old", "kept", "new"]);
  });

  test("for one phase may touch no other", async () => {
    const { planner, proposal } = await planning(
      { phases: [phase("main", []), phase("other", [])] },
      { scope: "phase", targetId: "main" },
    );
    expect(
      (await planner.tool("submit_proposal", { summary: "", phases: [phase("other", [submitted("a")])] })).content,
    ).toContain('"main" only');
    await planner.tool("submit_proposal", submission([submitted("a")]));
    expect((await proposal()).changes).toMatchObject([{ key: "a", after: { phase: "main" } }]);
  });

  test("that never comes is an inbox item", async () => {
    const { initiative, planner } = await planning();
    await planner.finish({ work: null, summary: "It is all there already." });
    expect((await initiative.item("planner_failed")).body).toContain("It is all there already.");
  });
});

test("a working agent proposes follow-up tasks, which wait for a person and then for its own task", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
  const run = await runner.next();
  expect((await run.tool("submit_proposal", submission([]))).isError).toBe(true);
  await run.tool("propose_tasks", { summary: "The docs are behind.", tasks: [submitted("docs")] });
  await initiative.respond("proposal", "accept");
  expect(await initiative.why("docs")).toMatchObject([{ kind: "dependency", keys: ["a"] }]);
});

test("an import becomes a proposal with its warnings, and an export imports as no change", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative();
  const tasks = [
    { id: 1, title: "First", status: "done" },
    { id: 2, title: "Second", status: "pending", dependencies: [1, 9] },
  ];
  const bytes = Uint8Array.from([
    0xff,
    0xfe,
    ...[...JSON.stringify({ tasks })].flatMap((char) => [char.charCodeAt(0), 0]),
  ]);
  const files = [{ path: "tasks.json", content: btoa(String.fromCharCode(...bytes)), encoding: "base64" }];
  const proposal = await initiative.call("POST /imports", { body: { files } });
  expect(proposal).toMatchObject({
    source: "import",
    warnings: [{ file: "tasks.json", line: 1, message: expect.stringContaining("9") }],
  });
  expect((await initiative.read()).taskCount).toBe(0);
  await workspace.api.call("POST /proposals/{id}/accept", { id: proposal.id });
  expect(await initiative.read()).toMatchObject({ taskCount: 2, finishedTaskCount: 1, started: false });
  const exported = [{ path: "plan.json", content: JSON.stringify(await initiative.call("GET /plan")) }];
  await expect(initiative.call("POST /imports", { body: { files: exported } })).rejects.toThrow("would change nothing");
});

test("the inbox puts first what holds up the most work", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative({
    phases: [
      phase("side", [commandTask("leaf"), commandTask("pair"), commandTask("second", { dependsOn: ["pair"] })]),
      phase("base", [commandTask("root")]),
      phase("top", [commandTask("x"), commandTask("y", { dependsOn: ["root"] })], ["base"]),
    ],
  });
  for (const key of ["leaf", "root", "pair"]) await initiative.onTask(key, "block", { reason: key });
  await until(async () => (await initiative.inbox()).length === 3);
  expect((await initiative.inbox()).map(({ body, waitingTasks }) => [body, waitingTasks])).toEqual([
    ["root", 3],
    ["pair", 2],
    ["leaf", 1],
  ]);
});
