import { expect, test } from "vitest";
import { commandTask } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

test("an item that is raised again is brought up to date, and is not posted twice", async () => {
  const after = { dependsOn: ["a"] };
  const tasks = [commandTask("a"), commandTask("b", after), commandTask("c", after)];
  const { initiative } = await startInitiative({ tasks, start: false });
  await initiative.onTask("a", "cancel");
  const first = await initiative.item("task_cancelled");
  expect(first.body).toContain("Waiting: b, c.");
  await initiative.onTask("b", "cancel");
  expect(await initiative.inbox()).toMatchObject([
    { id: first.id, body: expect.stringContaining("Waiting: c."), waitingTasks: 2 },
  ]);
  expect((await initiative.events()).at(-2)).toMatchObject({
    type: "message:updated",
    payload: { messageId: first.id },
  });
});
