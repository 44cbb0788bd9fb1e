import { expect, test } from "vitest";
import { agentTask } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

const followUps = {
  "resuming its agent": ({ api, agentId }) =>
    api.call("POST /agents/{id}/resume", { id: agentId, body: { prompt: "More." } }),
  "requesting changes": ({ initiative }) => initiative.onTask("a", "request-changes", { comment: "More." }),
  "forking its agent": ({ api, agentId }) =>
    api.call("POST /agents/{id}/forks", { id: agentId, body: { prompt: "More." } }),
};

test.each(Object.keys(followUps))(
  "a follow-up made by %s keeps the task's profile, approval, files and category",
  async (way) => {
    const planned = { approval: true, files: ["src"], category: "verify" };
    const { api, runner, initiative } = await startInitiative({ tasks: [agentTask("a", planned)], start: false });
    const profile = await api.call("POST /profiles", { body: { name: "Cheap", model: "claude-haiku-5-5" } });
    await api.call("PATCH /tasks/{id}", { id: (await initiative.task("a")).id, body: { profileId: profile.id } });
    await initiative.call("POST /start");
    const run = await runner.next();
    await run.checkpoint({});
    await run.finish();
    await initiative.respond("approval", "approve");
    await runner.merge();
    await initiative.reaches("a", "completed");

    await followUps[way]({ api, initiative, agentId: run.job.agent.id });
    const next = await runner.next();
    await next.finish();
    expect(await initiative.reaches(next.key, "pending_approval")).toMatchObject({ ...planned, profileId: profile.id });
  },
);

test("a question to a finished research agent completes with the answer", async () => {
  const { api, runner, initiative } = await startInitiative({ tasks: [agentTask("a", { category: "research" })] });
  const run = await runner.next();
  await run.finish({ work: null });
  await initiative.reaches("a", "completed");
  await api.call("POST /agents/{id}/resume", { id: run.job.agent.id, body: { prompt: "Why?" } });
  const next = await runner.next();
  await next.finish({ work: null, summary: "Because." });
  await expect
    .poll(() => initiative.task(next.key))
    .toMatchObject({ status: "completed", summary: "Because.", attempts: 0 });
});
