import { expect, test } from "vitest";
import { agentTask, commandTask } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { createWorkspace } from "../../support/workspace.js";

async function start(tasks) {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  return { workspace, runner, initiative: await workspace.initiative({ tasks }) };
}

const batchOf = (run) => run.job.results.map(({ task }) => task.key);

test("one integration runs at a time, and the next takes every result that waits", async () => {
  const { runner, initiative } = await start(["a", "b", "c"].map((key) => commandTask(key)));
  const [a, b, c] = [await runner.next(), await runner.next(), await runner.next()];
  await a.finish();
  const first = await runner.next();
  await b.finish();
  await c.finish();
  await expect(initiative.onTask("a", "cancel")).rejects.toThrow("being merged right now");
  await first.land();
  expect([batchOf(first), batchOf(await runner.next())]).toEqual([["a"], ["b", "c"]]);
});

test("a merge that asks gets the results that came since, and what it leaves undone goes to the next", async () => {
  const { runner, initiative } = await start(["a", "b", "c"].map((key) => commandTask(key)));
  const [a, b, c] = [await runner.next(), await runner.next(), await runner.next()];
  const widen = async (run) => batchOf({ job: await run.post("/batch") });
  await a.finish();
  const first = await runner.next();
  await expect(widen(b)).rejects.toMatchObject({ status: 400 });
  await b.finish();

  expect([await widen(first), await widen(first)]).toEqual([
    ["a", "b"],
    ["a", "b"],
  ]);
  await expect(initiative.onTask("b", "cancel")).rejects.toThrow("being merged right now");
  await c.finish();
  await first.landed();
  await first.end({ kind: "crashed", message: "Killed." });
  expect(batchOf(await runner.next())).toEqual(["b", "c"]);
});

test("rejected work goes back to the same agent with the cause, and fails on the third attempt with one item", async () => {
  const { runner, initiative } = await start([agentTask("a"), commandTask("behind", { dependsOn: ["a"] })]);
  const first = await runner.next();
  await first.finish();
  await (await runner.next()).reject({ reason: "conflict", files: ["src/x.ts"] });
  const second = await runner.next();
  expect(second.job).toMatchObject({
    agent: first.job.agent,
    rebase: true,
    inputs: [{ text: expect.stringContaining("src/x.ts") }],
  });
  await second.finish();
  await (await runner.next()).reject({ log: "expected 2, got 3" });
  const third = await runner.next();
  expect(third.job.inputs).toMatchObject([{ text: expect.stringContaining("expected 2, got 3") }]);
  await third.finish();
  await (await runner.next()).reject();

  expect(await initiative.reaches("a", "failed")).toMatchObject({ attempts: 3, commitSha: null });
  expect(await initiative.inbox()).toMatchObject([{ topic: "task_failed", waitingTasks: 2 }]);
  await initiative.respond("task_failed", "Try the other library.");
  expect((await runner.next()).job.inputs.at(-1).text).toBe("Try the other library.");
});

test("a result whose push was never reported is offered again, and completes once", async () => {
  const { workspace, runner, initiative } = await start([commandTask("a")]);
  await (await runner.next()).finish();
  await runner.next();
  await workspace.expire(initiative, "lease");
  const again = await runner.next();
  await again.landed();
  await again.land();
  await initiative.item("review");
  expect((await initiative.events()).filter(({ type }) => type === "merge:completed")).toHaveLength(1);
});

test("a verify command that fails on the base blames nobody, and a change to the project tries again", async () => {
  const { workspace, runner, initiative } = await start([commandTask("a")]);
  await (await runner.next()).finish();
  await (await runner.next()).end({ kind: "project_fault", reason: "verify", message: "npm: not found" });
  expect(await initiative.item("project")).toMatchObject({
    body: expect.stringContaining("npm: not found"),
    options: ["retry", "sync", "repair"],
  });
  expect(await initiative.task("a")).toMatchObject({ status: "merging", attempts: 0 });
  expect(await initiative.why("a")).toMatchObject([{ kind: "project" }]);
  await workspace.api.call("PATCH /projects/{id}", { id: workspace.project.id, body: { verifyCommand: "make test" } });
  expect((await runner.merge()).spec.project.verifyCommand).toBe("make test");
  await initiative.reaches("a", "completed");
});

test("only an allowed repair merges while the base is broken, and then the rest does", async () => {
  const { runner, initiative } = await start([commandTask("a")]);
  await (await runner.next()).finish();
  await (await runner.next()).end({ kind: "project_fault", reason: "verify", message: "2 tests fail" });
  await initiative.respond("project", "repair");
  const repair = await runner.next();
  expect(repair.job.brief.task.description).toContain("2 tests fail");
  await repair.finish();
  expect([batchOf(await runner.merge()), batchOf(await runner.merge())]).toEqual([[repair.key], ["a"]]);
});

test("an execute task that changed nothing is not merged, and a research task need not change anything", async () => {
  const { runner, initiative } = await start([commandTask("idle"), commandTask("look", { category: "research" })]);
  for (const run of [await runner.next(), await runner.next()]) await run.finish({ work: null, filesChanged: [] });
  expect((await initiative.reaches("idle", "failed")).error).toContain("changed no files");
  expect((await initiative.reaches("look", "completed")).commitSha).toBeNull();
  expect((await initiative.events()).filter(({ type }) => type.startsWith("merge:"))).toEqual([]);
});

test("a resolution that discards the other side is flagged, and work without a verify command shows as unverified", async () => {
  const { runner, initiative } = await start([agentTask("a")]);
  await (await runner.next()).finish({ discarded: ["src/x.ts"] });
  await (await runner.next()).land({ verified: false });
  expect((await initiative.item("notice")).body).toContain("src/x.ts");
  expect((await initiative.item("review")).body).toContain("unverified");
  expect([(await initiative.task("a")).warning, (await initiative.read()).verified]).toEqual([
    expect.stringContaining("src/x.ts"),
    false,
  ]);
});

test("the base branch is merged in through the queue, and a refusal reaches the inbox", async () => {
  const { runner, initiative } = await start([commandTask("a")]);
  await (await runner.next()).finish();
  const merge = await runner.next();
  await initiative.call("POST /sync");
  await merge.land();
  await (await runner.next()).end({ kind: "refused", message: "The push was declined." });
  await initiative.respond("branch", "sync");
  expect((await runner.merge()).job.action).toBe("sync");
  await until(async () => (await initiative.events()).some(({ type }) => type === "branch:synced"));
  expect((await initiative.read()).branchJob).toBeNull();
});
