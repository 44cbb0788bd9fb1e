/** An edit that is made while the verify command runs takes effect before the push, or is refused. */
import { expect, test } from "vitest";
import { byTurn } from "../support/fake-anthropic.js";
import { commandTask } from "../support/initiatives.js";
import { openPausePoint } from "../support/pause-point.js";
import { waitFor } from "../support/server.js";
import { bash, useRig } from "./reliability-rig.js";

const rig = useRig({ slots: 2 });
const call = (route, { id }, request) => rig.api.call(route, { id, ...request });

async function whileVerifying(task = commandTask("a", { command: "touch a" })) {
  const pause = await openPausePoint();
  const sample = await rig.addProject({ verifyCommand: `${pause.command} && [ ! -e a -o "$MODE" = lenient-mode ]` });
  await call("PUT /projects/{id}/secrets/{name}", sample.project, { name: "MODE", body: { value: "lenient-mode" } });
  const initiative = await rig.start(sample, [task]);
  await pause.reached();
  const settled = () => waitFor(async () => (await initiative.inbox())[0]);
  return { ...sample, initiative, pause, settled };
}

test.each([
  ["verify command", "PATCH /projects/{id}", { body: { verifyCommand: "[ ! -e a ]" } }],
  ["setup command", "PATCH /projects/{id}", { body: { setupCommand: "[ ! -e a ]" } }],
  ["secret", "PUT /projects/{id}/secrets/{name}", { name: "MODE", body: { value: "strict-mode" } }],
  ["list of secrets", "DELETE /projects/{id}/secrets/{name}", { name: "MODE" }],
])("work that fails under the new %s is not pushed", async (_, route, request) => {
  const { initiative, project, repository, pause, settled } = await whileVerifying();
  await call(route, project, request);
  pause.release();

  expect(await settled()).toMatchObject({ topic: "task_failed" });
  expect(repository.tip(initiative.branch)).toBeNull();
});

test("an edit that has no bearing on the verification does not repeat it", async () => {
  const { initiative, project, pause, settled } = await whileVerifying();
  await call("PATCH /projects/{id}", project, { body: { name: "Renamed" } });
  await initiative.call("PATCH ", { body: { maxParallel: 2 } });
  pause.release();

  expect([(await settled()).topic, pause.count()]).toEqual(["review", 1]);
});

test.each([
  ["task", async (initiative) => call("PATCH /tasks/{id}", await initiative.task("a"), { body: { approval: true } })],
  ["initiative", (initiative) => initiative.call("PATCH ", { body: { requireApproval: true } })],
])("an approval that the %s now needs is asked for", async (_, edit) => {
  const { initiative, repository, pause, settled } = await whileVerifying();
  await edit(initiative);
  pause.release();
  await waitFor(async () => (await initiative.runs("integration"))[0].status === "ended");

  expect([(await settled()).topic, repository.tip(initiative.branch)]).toEqual(["approval", null]);
  await initiative.onTask("a", "approve");
  expect(await initiative.reaches("a", "completed")).toMatchObject({ attempts: 0 });
  expect(initiative.commits()).toEqual(["a"]);
});

test("a new description is refused", async () => {
  const { initiative, pause } = await whileVerifying(rig.task("a", byTurn(bash("touch a"), "Done.")));
  const edit = call("PATCH /tasks/{id}", await initiative.task("a"), { body: { description: "Do something else." } });

  await expect(edit).rejects.toThrow("being merged right now");
  pause.release();
  await initiative.item("review");
});
