import { expect, test } from "vitest";
import { agentTask, phase } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

test("a new agent on a conflicted task starts on the new tip, and is told which files conflict", async () => {
  const { api, runner, initiative } = await startInitiative({ tasks: [agentTask("a")] });
  await (await runner.next()).finish();
  const merge = await runner.next();
  await initiative.call("POST /pause");
  await merge.reject({ reason: "conflict", files: ["src/app.js"] });
  const { id: taskId } = await initiative.reaches("a", "queued");
  const agent = await api.call("POST /agents", { body: { taskId } });
  const told = { rebase: true, inputs: [{ kind: "feedback", text: expect.stringContaining("src/app.js") }] };
  const second = await runner.next();
  expect(second.job).toMatchObject({ agent: { id: agent.id }, ...told });

  // The same goes for one that takes over half-way through the resolution.
  const work = second.work();
  const resolving = { fromSha: work.baseSha, toSha: work.baseSha, files: ["src/app.js"] };
  await second.checkpoint({ work: { ...work, resolving }, consumed: second.job.inputs.map(({ id }) => id) });
  await second.end({ kind: "blocked", reason: "Too hard." });
  await initiative.reaches("a", "blocked");
  await api.call("POST /agents", { body: { taskId } });
  expect((await runner.next()).job).toMatchObject(told);
});

const abandonments = {
  "is stopped": ({ api, run }) => api.call("POST /agents/{id}/stop", { id: run.job.agent.id }),
  fails: ({ run }) => run.end({ kind: "failed", reason: "step_limit", message: "Too many steps." }),
  "ends without submitting": ({ run }) => run.finish({ work: null }),
};

test.each(Object.keys(abandonments))("a proposal is back in the inbox when the planner revising it %s", async (way) => {
  const { api, runner, initiative } = await startInitiative({ goal: "Add a cache." });
  await initiative.call("POST /planners", { body: {} });
  const planner = await runner.next();
  const task = { key: "a", name: "A", description: "", check: "It works.", dependsOn: [], files: [] };
  await planner.tool("submit_proposal", { summary: "A plan.", phases: [phase("main", [task])] });
  await planner.finish({ work: null });
  const { proposalId } = await initiative.respond("proposal", "Make it smaller.");
  await abandonments[way]({ api, run: await runner.next() });
  await expect
    .poll(() => initiative.inbox())
    .toContainEqual(expect.objectContaining({ topic: "proposal", proposalId }));
  await initiative.respond("proposal", "accept");
  expect((await initiative.read()).taskCount).toBe(1);
});
