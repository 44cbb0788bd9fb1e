import { expect, test } from "vitest";
import { agentTask, commandTask, phase } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { createWorkspace } from "../../support/workspace.js";

async function start(tasks, options) {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks, ...options });
  const race = (key, ...profileIds) => initiative.onTask(key, "attempts", { profileIds });
  return { api: workspace.api, runner, initiative, race };
}

test("attempts run side by side with their own profiles, and exactly one merges", async () => {
  const tasks = [agentTask("a", { files: ["src"] }), commandTask("next", { dependsOn: ["a"] })];
  const { api, runner, initiative, race } = await start(tasks, { start: false });
  const profile = await api.call("POST /profiles", { body: { name: "Cheap", model: "claude-haiku-5-5" } });
  await expect(race("a", null)).rejects.toThrow("at least two");
  await expect(race("next", null, null)).rejects.toThrow("runs a command");
  await race("a", null, profile.id, null);
  await initiative.call("POST /start");
  const runs = [await runner.next(), await runner.next(), await runner.next()];
  expect(runs.map(({ key, job }) => [key, job.model.id, job.verifyResult])).toEqual([
    ["a~1", "claude-opus-5-5", true],
    ["a~2", "claude-haiku-5-5", true],
    ["a~3", "claude-opus-5-5", true],
  ]);
  await expect(race("a", null, null)).rejects.toThrow("4 attempts at once");
  expect((await initiative.call("GET /plan")).phases[0].tasks.map(({ key }) => key)).toEqual(["a", "next"]);

  const work = runs[1].work();
  await runs[0].finish();
  await runs[1].finish({ work });
  await initiative.reaches("a~2", "pending_approval");
  expect(await initiative.why("a")).toMatchObject([{ kind: "race", keys: ["a~1", "a~2", "a~3"] }]);
  await initiative.onTask("a~2", "approve");
  await expect(initiative.onTask("a~1", "approve")).rejects.toThrow("it is cancelled");
  await expect(initiative.onTask("a~1", "retry")).rejects.toThrow('race for "a" is over');
  expect([(await runs[2].heartbeat()).stop, await initiative.inbox()]).toEqual([true, []]);

  const merge = await runner.next();
  expect(merge.job.results).toMatchObject([{ task: { key: "a", name: "a" }, work }]);
  await merge.reject();
  const again = await runner.next();
  expect([again.key, again.job.agent, again.job.model.id]).toEqual(["a", runs[1].job.agent, "claude-haiku-5-5"]);
});

test("a race follows edits to its task, and ends with it", async () => {
  const { runner, initiative, race } = await start([commandTask("first"), agentTask("a", { dependsOn: ["first"] })], {
    start: false,
  });
  await race("a", null, null);
  expect(await initiative.why("a~1")).toMatchObject([{ kind: "dependency" }]);
  await expect(initiative.call("POST /tasks", { body: { name: "b", dependsOn: ["a~1"] } })).rejects.toThrow(
    "nothing can wait for it",
  );
  await initiative.call("PUT /plan", {
    body: { phases: [phase("moved", [agentTask("a", { description: "Changed." })])] },
  });
  const runs = [await runner.next(), await runner.next()];
  expect(runs[0].job.brief).toMatchObject({ task: { description: "Changed." }, phase: { name: "moved" } });
  await initiative.onTask("a", "cancel");
  expect(await initiative.read()).toMatchObject({ taskCount: 1, finishedTaskCount: 1 });
  expect((await initiative.task("a~2")).status).toBe("cancelled");
  for (const run of runs) await run.end({ kind: "stopped" });
  await initiative.call("PUT /plan", { body: { phases: [] } });
  expect((await initiative.read()).taskCount).toBe(0);
});

test("with every attempt cancelled, the task runs in the ordinary way", async () => {
  const { runner, initiative, race } = await start([agentTask("a")], { maxParallel: 2 });
  const begun = await runner.next();
  await race("a", null);
  const second = await runner.next();
  for (const [key, run] of [
    ["a~1", begun],
    ["a~2", second],
  ]) {
    await initiative.onTask(key, "cancel");
    await run.end({ kind: "stopped" });
  }
  expect((await runner.next()).key).toBe("a");
});

test("a fork has its parent's conversation and files up to a turn, while the parent goes on as a sibling", async () => {
  const { api, runner, initiative } = await start([agentTask("a")]);
  const parent = await runner.next();
  const { id } = parent.job.agent;
  const [early, late] = [parent.work(), parent.work()];
  await parent.report({ type: "started", baseSha: early.baseSha });
  await parent.say("Looking.");
  await parent.checkpoint({});
  await parent.checkpoint({ work: early });
  await parent.checkpoint({ work: late, turns: 0, consumed: ["told"] });
  await parent.checkpoint({});
  await initiative.reaches("a", "in_progress");
  expect((await api.call("GET /agents/{id}/turns", { id })).items).toMatchObject([
    { turn: 1, gist: "Looking.", commitSha: null },
    { turn: 2, commitSha: early.commitSha },
    { turn: 3, commitSha: late.commitSha },
  ]);
  const fork = (id, turn) => api.call("POST /agents/{id}/forks", { id, body: { turn, prompt: "Use a map." } });
  await expect(fork(id, 9)).rejects.toThrow("run from 1 to 3");

  const child = await fork(id, 2);
  const { job } = await runner.next();
  expect(job).toMatchObject({ agent: { id: child.id }, work: early, rebase: false, inputs: [{ text: "Use a map." }] });
  expect(job.conversation).toHaveLength(2);
  const grandchild = await fork(child.id, 1);
  expect((await runner.next()).job).toMatchObject({ work: null, startSha: early.baseSha });
  expect(
    (await api.all("GET /agents/{id}/tree", { id: grandchild.id })).map(({ parentId, forkedAtTurn, taskKey }) => [
      parentId,
      forkedAtTurn,
      taskKey,
    ]),
  ).toEqual([
    [null, null, "a~1"],
    [id, 2, "a~2"],
    [child.id, 1, "a~3"],
  ]);

  await parent.finish({ work: late });
  await initiative.respond("approval", "approve");
  expect((await runner.merge()).job.results).toMatchObject([{ work: late }]);
  await until(async () => (await initiative.read()).mode === "review");
  await fork(id, 2);
  expect((await runner.next()).job).toMatchObject({
    work: early,
    verifyResult: true,
    brief: { task: { key: "rework-a" } },
  });
});
