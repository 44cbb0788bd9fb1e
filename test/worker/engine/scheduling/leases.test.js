import { abortAllDurableObjects, runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { MAX_CRASHES } from "../../../../core/engine/scheduling/leases.ts";
import { agentTask, commandTask } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { createWorkspace, fetchServer } from "../../support/workspace.js";

async function runningAgent() {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
  return { workspace, runner, initiative, run: await runner.next() };
}

test("a silent run loses its lease; the next has its checkpoint, and everything of the first is refused", async () => {
  const { workspace, runner, initiative, run } = await runningAgent();
  const work = run.work();
  await run.checkpoint({ entries: ["before compaction"] });
  await run.checkpoint({ entries: ["summary"], restart: true, work });
  await run.checkpoint({ entries: ["last turn"] });
  await workspace.expire(initiative, "lease", { fire: false });
  await expect(run.finish()).rejects.toMatchObject({ status: 401 });
  await runDurableObjectAlarm(workspace.objectOf(initiative));

  const next = await runner.next();
  expect(next.job).toMatchObject({ agent: run.job.agent, work, maxTurns: run.job.maxTurns - 3 });
  const conversation = await Promise.all(
    next.job.conversation.map(async (reference) =>
      new Response((await next.request(`/artifacts/${reference}`)).body).json(),
    ),
  );
  expect(conversation).toEqual([["summary"], ["last turn"]]);
  const call = JSON.stringify({ model: "claude-opus-5-5", max_tokens: 10, messages: [] });
  for (const [path, init] of [
    ["/spec"],
    [`/artifacts/${next.job.conversation[0]}`],
    ["/artifacts/late", { method: "PUT", body: "x" }],
    ["/git/info/refs?service=git-upload-pack"],
    ["/model/v1/messages", { method: "POST", body: call }],
  ]) {
    expect((await run.request(path, init)).status, path).toBe(401);
  }
  await initiative.reaches("a", "in_progress");
  expect((await initiative.task("a")).attempts).toBe(0);
});

test("a run's token is good for that run alone", async () => {
  const { workspace, run } = await runningAgent();
  const forged = run.token.replace(run.runId, crypto.randomUUID());
  for (const token of [forged, workspace.token, ""]) {
    expect((await fetchServer("/run/spec", { headers: { authorization: `Bearer ${token}` } })).status).toBe(401);
  }
  expect((await fetchServer("/api/v1/projects", { headers: { authorization: `Bearer ${run.token}` } })).status).toBe(
    401,
  );
  await expect(run.landed([])).rejects.toThrow("cannot send a");
});

test("a runner that reconnects keeps its runs; one that has restarted loses them at once", async () => {
  const { workspace, runner, run } = await runningAgent();
  const { runnerId, bootId } = runner;
  runner.close();
  const reconnected = await workspace.runner({ runnerId, bootId });
  expect((await reconnected.next()).runId).toBe(run.runId);
  const restarted = await workspace.runner({ runnerId });
  expect((await restarted.next()).runId).not.toBe(run.runId);
  await expect(run.heartbeat()).rejects.toMatchObject({ status: 401 });
});

test("a restart of both objects in mid-run loses nothing", async () => {
  const { workspace, runner, initiative, run } = await runningAgent();
  await run.say("before");
  await abortAllDurableObjects();
  await run.say("after");
  await run.finish();
  const reconnected = await workspace.runner({ runnerId: runner.runnerId, bootId: runner.bootId });
  await until(() => reconnected.offers.some(({ runId }) => runId !== run.runId));
  reconnected.offers.splice(0, reconnected.offers.length - 1);
  await reconnected.merge();
  await initiative.reaches("a", "completed");
  expect(
    (await workspace.api.call("GET /agents/{id}/transcript", run.job.agent)).items.map(({ text }) => text),
  ).toEqual(["before", "after"]);
});

test("a run that outlives its deadline while it heartbeats uses up an attempt", async () => {
  const { workspace, runner, initiative } = await runningAgent();
  await workspace.expire(initiative, "run_deadline");
  expect((await runner.next()).job.inputs).toMatchObject([{ text: expect.stringContaining("time limit") }]);
  await until(async () => (await initiative.task("a")).attempts === 1);
});

test("a task that only ever crashes backs off, then fails with one inbox item", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")] });
  for (let crash = 1; crash <= MAX_CRASHES; crash++) {
    await (await runner.next()).end({ kind: "crashed", message: "Out of memory." });
    if (crash === MAX_CRASHES - 1) expect(await initiative.why("a")).toMatchObject([{ kind: "backoff" }]);
    await workspace.expire(initiative, "task_backoff");
  }
  await initiative.reaches("a", "failed");
  expect(await initiative.inbox()).toMatchObject([{ type: "error", body: expect.stringContaining("Out of memory.") }]);
});

test("work that no runner starts goes to the inbox, until one connects", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")] });
  const object = env.WORKSPACE.getByName(workspace.id);
  await until(() =>
    runInDurableObject(
      object,
      (_, { storage }) => storage.sql.exec("UPDATE demand SET waiting_since = 0 WHERE wants_slot").rowsWritten > 0,
    ),
  );
  await runDurableObjectAlarm(object);
  await initiative.item("runner");
  expect(await initiative.why("a")).toMatchObject([{ kind: "runner", message: expect.stringContaining("No runner") }]);
  await workspace.runner();
  await until(async () => (await initiative.inbox()).length === 0);
});

test("an initiative that waits for an answer holds no slot and no alarm, and resumes once", async () => {
  const { workspace, runner, initiative, run } = await runningAgent();
  await run.end({ kind: "question", question: "Tabs or spaces?", options: ["Tabs", "Spaces"] });
  const question = await initiative.item("question");
  expect(await initiative.why("a")).toMatchObject([{ kind: "answer" }]);
  for (const object of [workspace.objectOf(initiative), env.WORKSPACE.getByName(workspace.id)]) {
    await until(async () => (await runInDurableObject(object, (_, { storage }) => storage.getAlarm())) === null);
  }
  expect((await workspace.api.call("GET /runners")).items[0].busySlots).toBe(0);

  const respond = (response) =>
    workspace.api.call("POST /messages/{id}/response", { id: question.id, body: { response } });
  await Promise.all([respond("Tabs"), respond("Tabs")]);
  await expect(respond("Spaces")).rejects.toMatchObject({ status: 409 });
  const resumed = await runner.next();
  expect((await resumed.heartbeat()).inputs).toMatchObject([{ kind: "answer", text: "Tabs" }]);
  expect(resumed.job.agent).toEqual(run.job.agent);
});
