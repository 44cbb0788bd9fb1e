import { expect, test } from "vitest";
import { agentTask } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

const onFile = (key, fields) => agentTask(key, { files: ["f"], ...fields });

test("a task with unmerged work keeps its files while it is queued", async () => {
  const { runner, initiative } = await startInitiative({ tasks: [onFile("a")] });
  const run = await runner.next();
  await run.checkpoint({ work: run.work() });
  await run.end({ kind: "question", question: "Which?", options: [] });
  await initiative.call("POST /tasks", { body: onFile("b", { priority: "high" }) });
  await initiative.respond("question", "This one.");
  expect((await runner.next()).key).toBe("a");
  expect(await initiative.why("b")).toMatchObject([{ kind: "files", keys: ["a"] }]);
});

test("tasks that hold the same files, or wait for one that needs them, still take turns", async () => {
  const { api, runner, initiative } = await startInitiative({ tasks: [onFile("a"), onFile("b")] });
  for (const key of ["a", "b"]) {
    const run = await runner.next();
    await run.checkpoint({ work: run.work() });
    await run.end({ kind: "blocked", reason: "Not now." });
    await initiative.reaches(key, "blocked");
  }
  await initiative.call("POST /pause");
  for (const key of ["a", "b"]) await initiative.onTask(key, "unblock");
  await initiative.call("POST /tasks", { body: onFile("c") });
  await api.call("PATCH /tasks/{id}", { id: (await initiative.task("b")).id, body: { dependsOn: ["c"] } });
  await initiative.call("POST /start");
  for (const key of ["a", "c", "b"]) {
    const run = await runner.next();
    expect(run.key).toBe(key);
    await run.finish();
    await runner.merge();
  }
});
