import { expect, test } from "vitest";
import { agentTask, phase } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

async function raceAndChoose(phases) {
  const world = await startInitiative({ phases, start: false });
  const { runner, initiative } = world;
  await initiative.onTask("a", "attempts", { profileIds: [null, null] });
  await initiative.call("POST /start");
  const runs = [await runner.next(), await runner.next()];
  const proposed = { key: "more", name: "More", description: "", check: "It works.", dependsOn: [], files: [] };
  const reply = await runs[0].tool("propose_tasks", { summary: "More.", tasks: [proposed] });
  for (const run of runs) await run.finish();
  await initiative.reaches("a~1", "pending_approval");
  await initiative.onTask("a~1", "approve");
  return { ...world, reply };
}

test("a race's entries are in no total, briefing, proposal or pull request", async () => {
  const phases = [phase("first", [agentTask("a")]), phase("second", [agentTask("b")], ["first"])];
  const { workspace, api, runner, initiative, reply } = await raceAndChoose(phases);
  await runner.merge();
  const run = await runner.next();
  expect(run.job.brief.dependencies.map(({ key }) => key)).toEqual(["a"]);
  await run.finish();
  await runner.merge();
  expect((await initiative.item("review")).body).toMatch(/^2 tasks finished/);
  expect(await initiative.phase("first")).toMatchObject({ taskCount: 1, finishedTaskCount: 1 });
  const { value } = await workspace.objectOf(initiative).execute("readProgress", { keys: [] }, {});
  expect(value.tasks.map(({ key }) => key)).toEqual(["a", "b"]);
  expect(reply.isError).toBe(false);
  const { changes } = await api.call("GET /proposals/{id}", { id: (await initiative.item("proposal")).proposalId });
  expect(changes.at(-1).after.dependsOn).toEqual(["a"]);

  const { id } = await initiative.task("a");
  expect(await api.all("GET /tasks/{id}/attempts", { id })).toMatchObject([
    { key: "a~1", name: "a (attempt 1)", attemptOf: id, approval: true, status: "completed", commitSha: null },
    { key: "a~2", name: "a (attempt 2)", attemptOf: id, approval: true, status: "cancelled" },
  ]);
  const listed = async (planned) =>
    (await api.all("GET /initiatives/{id}/tasks", { id: initiative.id, query: { planned } })).map(({ key }) => key);
  expect(await listed(true)).toEqual(["a", "b"]);
  expect(await listed(false)).toEqual(["a~1", "a~2"]);
  await expect(initiative.call("POST /tasks", { body: agentTask("a~2") })).rejects.toThrow('"a~2"');
});

test("a race's winner that is reworked waits for approval again", async () => {
  const { runner, initiative } = await raceAndChoose([phase("main", [agentTask("a")])]);
  await (await runner.next()).reject();
  await (await runner.next()).finish();
  await expect.poll(async () => (await initiative.task("a")).status).toBe("pending_approval");
  await initiative.onTask("a", "approve");
  await runner.merge();
  await initiative.reaches("a", "completed");
});

test("deleting a race's last entry lets the task run", async () => {
  const { api, runner, initiative } = await startInitiative({ tasks: [agentTask("a")], start: false });
  await initiative.call("POST /pause");
  for (const { id } of (await initiative.onTask("a", "attempts", { profileIds: [null, null] })).items)
    await api.call("DELETE /tasks/{id}", { id });
  await initiative.call("POST /start");
  expect((await runner.next()).key).toBe("a");
});
