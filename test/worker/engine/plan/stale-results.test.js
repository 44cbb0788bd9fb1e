import { expect, test } from "vitest";
import { agentTask, commandTask } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

async function edit({ api, initiative }, body) {
  return api.call("PATCH /tasks/{id}", { id: (await initiative.task("a")).id, body });
}

test("a description that is edited while its result awaits approval goes back to the agent", async () => {
  const world = await startInitiative({ tasks: [agentTask("a", { approval: true })] });
  const { runner, initiative } = world;
  await (await runner.next()).finish();
  await initiative.item("approval");
  expect((await edit(world, { description: "Do it in Go." })).status).toBe("queued");
  await expect(initiative.onTask("a", "approve")).rejects.toThrow("Cannot approve");
  const again = await runner.next();
  expect(again.job.inputs).toMatchObject([{ text: expect.stringContaining("Do it in Go.") }]);
  await again.finish();
  await initiative.respond("approval", "approve");
  await runner.next();
  await expect(edit(world, { description: "Do it in C." })).rejects.toThrow("being merged");
});

test("the result of a command that has since been changed cannot be approved, and can be retried", async () => {
  const world = await startInitiative({ tasks: [commandTask("a", { approval: true })] });
  const { runner, initiative } = world;
  await (await runner.next()).finish();
  await initiative.item("approval");
  await edit(world, { command: "make" });
  await expect(initiative.onTask("a", "approve")).rejects.toThrow("Cannot approve");
  await initiative.onTask("a", "retry");
  expect((await runner.next()).job.command).toBe("make");
});
