import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { sendAction } from "../../../../durable-objects/shared/objects.ts";
import { agentTask, commandTask } from "../../../support/initiatives.js";
import { randomSha, until } from "../../../support/scripted-runner.js";
import { createWorkspace } from "../../support/workspace.js";

const patches = {
  "naïve.txt": "diff --git a/naïve.txt b/naïve.txt\n@@ -0,0 +1 @@\n+é\n",
  "limit.js":
    "diff --git a/limit.js b/limit.js\n--- a/limit.js\n+++ b/limit.js\n@@ -9,2 +9,2 @@\n function limit() {\n-  return 1;\n+  return 100;\n",
};

async function uploadDiff(run) {
  let offset = 0;
  const files = Object.entries(patches).map(([path, patch]) => {
    const { length } = new TextEncoder().encode(patch);
    offset += length;
    return {
      path,
      oldPath: null,
      status: "modified",
      additions: 1,
      deletions: 1,
      binary: false,
      truncated: false,
      offset: offset - length,
      length,
    };
  });
  const index = JSON.stringify({ baseSha: randomSha(), headSha: randomSha(), files });
  return {
    index: await run.upload("diff.json", index),
    patches: await run.upload("diff.patch", Object.values(patches).join("")),
  };
}

test("a result waits for approval with its diff and log, and line comments go back to its agent with their code", async () => {
  const workspace = await createWorkspace();
  const { api } = workspace;
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [agentTask("a", { approval: true })] });
  const run = await runner.next();
  expect(run.job.verifyResult).toBe(true);
  await run.finish({ diff: await uploadDiff(run), verify: { passed: true, log: "3 passed" } });
  const { id, summary, verify } = await initiative.reaches("a", "pending_approval");
  expect([summary, verify.log]).toEqual(["Did a.", "3 passed"]);
  expect((await api.call("GET /tasks/{id}/diff", { id })).files.map(({ path }) => path)).toEqual(Object.keys(patches));
  expect((await api.call("GET /tasks/{id}/diff/file", { id, query: { path: "limit.js" } })).patch).toBe(
    patches["limit.js"],
  );

  const comment = (line, body) =>
    initiative.call("POST /threads", { body: { taskId: id, path: "limit.js", line, body } });
  await expect(initiative.onTask("a", "request-changes")).rejects.toThrow("nothing to send");
  await expect(comment(50, "Far away")).rejects.toThrow("does not show line 50");
  const thread = await comment(10, "Too high.");
  await api.call("POST /threads/{id}/comments", { id: thread.id, body: { body: "Ten will do." } });
  await api.call("PATCH /threads/{id}", { id: (await comment(9, "Never mind.")).id, body: { resolved: true } });
  await initiative.onTask("a", "request-changes");

  const again = await runner.next();
  const [{ text }] = again.job.inputs;
  for (const part of ["limit.js, line 10", "> +  return 100;", "Too high.", "Ten will do."])
    expect(text).toContain(part);
  expect(text).not.toContain("Never mind.");
  await again.finish();
  await initiative.respond("approval", "approve");
  await runner.merge();
  expect((await initiative.reaches("a", "completed")).attempts).toBe(0);
});

test("dispatch waits while too many results await approval", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({
    tasks: [commandTask("a"), commandTask("b")],
    maxParallel: 1,
    requireApproval: true,
    maxPendingApprovals: 1,
  });
  await (await runner.next()).finish();
  await initiative.item("approval");
  expect(await initiative.why("b")).toMatchObject([{ kind: "approvals" }]);
  await initiative.onTask("a", "approve");
  expect([(await runner.next()).job.kind, (await runner.next()).key]).toEqual(["integration", "b"]);
});

test("comments on merged work become a follow-up task, and approval lands the branch through the queue", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")] });
  await expect(initiative.call("POST /approve")).rejects.toThrow("unfinished tasks");
  await (await runner.next()).finish();
  const merge = await runner.next();
  await merge.land({ diff: await uploadDiff(merge) });
  await initiative.item("review");
  await initiative.call("POST /threads", { body: { path: "limit.js", line: 10, side: "old", body: "Keep this." } });
  expect((await initiative.call("POST /request-changes")).description).toContain("> -  return 1;");
  await (await runner.next()).finish();
  await runner.merge();

  await initiative.respond("review", "land");
  await (await runner.next()).end({ kind: "refused", message: "The working tree has uncommitted changes." });
  expect((await initiative.item("branch")).body).toContain("uncommitted changes");
  expect((await initiative.read()).status).toBe("active");
  await initiative.respond("branch", "land");
  const landedSha = randomSha();
  await (await runner.next()).land({ headSha: landedSha });
  await until(async () => (await initiative.read()).status === "completed");
  expect([(await initiative.read()).landedSha, await initiative.inbox()]).toEqual([landedSha, []]);
});

test("reopening after an early merge of the pull request brings back all that waited for a person", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const tasks = [agentTask("asks"), agentTask("fails"), agentTask("shown", { approval: true })];
  const initiative = await workspace.initiative({
    tasks: [...tasks, commandTask("dropped", { dependsOn: ["asks"] }), commandTask("last", { dependsOn: ["dropped"] })],
  });
  const runs = [await runner.next(), await runner.next(), await runner.next()];
  const runOf = (key) => runs.find((run) => run.key === key);
  await runOf("asks").end({ kind: "question", question: "Which?", options: ["this", "that"] });
  await runOf("fails").end({ kind: "blocked", reason: "No compiler." });
  await runOf("shown").finish();
  await initiative.onTask("dropped", "cancel");
  const waiting = async () => (await initiative.inbox()).map(({ title, body }) => [title, body]).sort();
  const before = await waiting();
  expect(before).toHaveLength(4);

  const pull = { number: 1, url: "https://github.example.com/pull/1", state: "merged" };
  const address = { workspaceId: workspace.id, initiativeId: initiative.id };
  await sendAction(env, address, "recordPullRequest", { pull }, { awaitRows: true });
  expect(await waiting()).toEqual([]);
  await initiative.call("POST /reopen");
  expect(await waiting()).toEqual(before);
  await initiative.respond("question", "this");
  expect((await runner.next()).job.inputs).toMatchObject([{ kind: "answer", text: "this" }]);
});

async function awaitingReview() {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")] });
  await (await runner.next()).finish();
  await runner.merge();
  return { runner, initiative };
}

test("after a landing is refused and the branch is synced, the inbox asks for the review again", async () => {
  const { runner, initiative } = await awaitingReview();
  await initiative.respond("review", "land");
  await (await runner.next()).end({ kind: "refused", message: "The base branch has moved." });
  await initiative.item("branch");
  await initiative.call("POST /sync");
  await runner.merge();
  expect(await initiative.inbox()).toMatchObject([{ topic: "review" }]);
  await initiative.respond("review", "approve");
  await initiative.call("POST /reopen");
  expect(await initiative.inbox()).toMatchObject([{ topic: "review" }]);
});

test("a landing that is overtaken by new work does not take that work to the base branch unreviewed", async () => {
  const { runner, initiative } = await awaitingReview();
  await initiative.respond("review", "land");
  const landing = await runner.next();
  await initiative.call("POST /tasks", { body: commandTask("late") });
  await (await runner.next()).finish();
  await landing.end({ kind: "crashed", message: "The network went away." });
  await runner.merge();
  await initiative.reaches("late", "completed");
  expect(await initiative.read()).toMatchObject({ branchJob: null, landedSha: null });
  expect((await initiative.item("branch")).body).toContain("after the approval");
});
