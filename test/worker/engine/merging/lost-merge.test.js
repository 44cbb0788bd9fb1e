import { expect, test } from "vitest";
import { commandTask } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

test("a task whose merge was lost says that it waits for a runner, and can be cancelled once one has looked", async () => {
  const { workspace, runner, initiative } = await startInitiative({ tasks: [commandTask("a")] });
  await (await runner.next()).finish();
  await runner.next();
  await expect(initiative.onTask("a", "cancel")).rejects.toThrow("being merged right now");
  await workspace.runner({ runnerId: runner.runnerId, slots: 0 });
  await expect.poll(async () => (await initiative.why("a"))[0].message).toContain("waits for a runner");
  await expect(initiative.onTask("a", "cancel")).rejects.toThrow("waits for a runner");

  const next = await workspace.runner();
  await initiative.call("POST /pause");
  await (await next.next()).reject();
  await initiative.reaches("a", "queued");
  expect((await initiative.onTask("a", "cancel")).status).toBe("cancelled");
});
