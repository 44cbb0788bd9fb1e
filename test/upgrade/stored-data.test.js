/**
 * A release stores a workspace and is killed. Today's code then opens the same data folder, must give the same answers
 * as the release gives on a copy of it, and must finish the work. The tests run in order, on one server.
 */
import { createHash } from "node:crypto";
import { cpSync, renameSync } from "node:fs";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createClient } from "../../core/api/client.ts";
import { processTree, survivorsOf } from "../cli/helpers.js";
import { removeFolder } from "../support/folders.js";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { CHECKOUT, startServer } from "../support/server.js";
import { differences, readAgain, readEverything } from "./answers.js";
import { withIntendedChanges } from "./intended-changes.js";
import { startOutsideWorld } from "./outside-world.js";
import { releases } from "./releases.js";
import { itemOf, PROJECT_SECRET, reaches, storeWorkspace, until } from "./store-workspace.js";

describe.each(releases)("a workspace stored by $name", (release) => {
  let world;
  let server;
  let api;
  let stored;
  let released;
  let expected;
  let killedAt;

  const backoffHasPassed = async () => !(await stored.crashing.why("crashing")).some(({ kind }) => kind === "backoff");
  const releasedList = (path) => released.answers.get(`${path}?limit=200&page=1`).body.items;
  const respond = async (key, topic, response) =>
    api.call("POST /messages/{id}/response", { id: (await itemOf(stored.shop, key, topic)).id, body: { response } });
  const merged = async (key, file = `${key}.txt`) => {
    await reaches(stored.shop, key, "completed");
    return stored.shop.show(file);
  };

  beforeAll(async () => {
    world = await startOutsideWorld();
    const { github } = world;
    // No lease may end, and no runner may work, between the two readings.
    const env = { ...github.settings, ...github.appSettings, CW_LEASE_SECONDS: "3600", CW_RATE_LIMIT: "1000000" };
    server = await startServer({ checkout: release.checkout, slots: 6, env });
    api = server.api;
    github.hookUrl = `${server.url}/api/v1/github/webhook`;
    stored = await storeWorkspace(server, world);
    const processes = processTree(server.pid);
    await server.kill("SIGKILL");
    killedAt = Date.now();
    await until(() => survivorsOf(processes).length === 0);

    const untouched = `${server.dataDir}-untouched`;
    cpSync(server.dataDir, untouched, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
    await server.restart({ slots: 0 });
    await until(backoffHasPassed);
    released = await readEverything(server);
    expected = withIntendedChanges(released.answers, { crashingTaskId: (await stored.crashing.task("crashing")).id });
    await server.kill("SIGTERM");
    removeFolder(server.dataDir);
    renameSync(untouched, server.dataDir);
    await server.restart({ checkout: CHECKOUT, slots: 0 });
  });
  afterAll(async () => {
    await server?.stop();
    await world?.stop();
  });

  test("holds work in every state, and something for every route to show", () => {
    const statuses = Object.fromEntries(releasedList("/tasks").map(({ key, status }) => [key, status]));
    expect(statuses).toMatchObject({
      first: "pending",
      waiting: "queued",
      running: "in_progress",
      approval: "pending_approval",
      verifying: "merging",
      behind: "merging",
      merged: "completed",
      blocked: "blocked",
      failed: "failed",
      cancelled: "cancelled",
      crashing: "queued",
      "settled~1": "cancelled",
      "settled~2": "completed",
      "begun~1": "in_progress",
      "begun~2": "pending_approval",
    });
    expect(new Set(releasedList("/initiatives").map(({ status }) => status)).size).toBe(3);
    expect(releasedList("/messages").map(({ topic }) => topic)).toEqual(
      expect.arrayContaining(["question", "command", "approval", "proposal", "review", "task_failed", "task_blocked"]),
    );
    expect(
      releasedList("/runs")
        .filter(({ status }) => status === "running")
        .map(({ kind }) => kind)
        .sort(),
    ).toEqual(["agent", "integration"]);
    expect(killedAt).toBeLessThan(stored.crashing.backoffEndsAt);
    expect(released.unanswered).toEqual(["/tasks/{id}/work/lfs"]);
  });

  test("lists an archived initiative and its phase rightly before anything has woken its Durable Object", async () => {
    const lists = [...expected].filter(([, { route }]) => route === "/initiatives" || route === "/phases");
    const today = await readAgain(server, lists);
    const ofArchived = ({ body }) =>
      body.items.find(({ id, initiativeId = id }) => initiativeId === stored.archived.id);
    expect(lists).toHaveLength(2);
    for (const [path, answer] of lists) {
      // It has two tasks, one of them merged, and each has two entries.
      expect(ofArchived(today.get(path))).toMatchObject({ ...ofArchived(answer), taskCount: 2, finishedTaskCount: 1 });
    }
  });

  test("answers every route about every entity as the release does", async () => {
    await until(backoffHasPassed);
    const today = await readAgain(server, released.answers);
    expect(differences(Object.fromEntries(expected), Object.fromEntries(today))).toEqual([]);
  });

  test("keeps its tokens' rights", async () => {
    const as = ({ token }) => createClient({ url: server.url, token, fetch });
    expect((await as(stored.reader).call("GET /workspace")).name).toBe("Acme ✓");
    await expect(as(stored.reader).call("POST /initiatives/{id}/pause", { id: stored.shop.id })).rejects.toMatchObject({
      status: 403,
    });
    await expect(as(stored.revoked).call("GET /workspace")).rejects.toMatchObject({ status: 401 });
  });

  describe("once a runner has connected", () => {
    beforeAll(async () => {
      world.receiver.held.clear();
      world.receiver.refused.clear();
      world.receiver.deliveries.length = 0;
      await server.restart({ checkout: CHECKOUT });
    });

    test("the merge in flight and the one behind it each go in once", async () => {
      const { merging } = stored;
      await reaches(merging, "verifying", "completed");
      await reaches(merging, "behind", "completed");
      expect(merging.repository.subjects(`main..${merging.branch}`)).toEqual(["verifying", "behind"]);
      expect(await merging.read()).toMatchObject({ verified: true, headSha: merging.repository.tip(merging.branch) });
    });

    test("the agent that was running goes on from its checkpoint", async () => {
      expect(await merged("running")).toBe("begun\nresumed\n");
      expect(world.requestsOf("running").filter(({ turn }) => turn === 0)).toHaveLength(1);
    });

    test("the task that was in back-off runs again", async () => {
      await stored.crashing.call("POST /start");
      expect(await reaches(stored.crashing, "crashing", "completed")).toMatchObject({ attempts: 0 });
      expect(stored.crashing.show("crashing.txt")).toBe("survived\n");
    });

    test("a question, a command and an approval are answered, and a review comment reaches its agent", async () => {
      await respond("question", "question", "Teal");
      await respond("permission", "command", "approve");
      await respond("approval", "approval", "approve");
      await stored.shop.onTask("changes", "request-changes", {});
      expect(await merged("question")).toBe("begun\nTeal\n");
      expect(await merged("permission")).toBe("allowed\n");
      expect(await merged("approval")).toBe("plain");
      await respond("changes", "approval", "approve");
      expect(await merged("changes")).toBe("reviewed");
    });

    test("a failed, a blocked and a cancelled task go on, with the work that they had saved", async () => {
      await stored.shop.onTask("failed", "retry");
      await stored.shop.onTask("blocked", "unblock");
      await stored.shop.onTask("cancelled", "retry");
      expect(await merged("failed")).toContain("tried\n");
      expect(await merged("blocked")).toBe("begun\nresumed\n");
      await respond("cancelled", "approval", "approve");
      expect(await merged("cancelled")).toBe("plain");
      expect(world.requestsOf("cancelled").filter(({ turn }) => turn === 0)).toHaveLength(1);
    });

    test("approving an entry settles an open race, and what waited for it runs", async () => {
      await respond("racing~2", "approval", "approve");
      expect(await merged("racing")).toBe("terse");
      expect(await stored.shop.task("racing~1")).toMatchObject({ status: "cancelled" });
      expect(await merged("waiting")).toBe("terse");
    });

    test("begun work that became an entry gets its answer and wins", async () => {
      await respond("begun~1", "question", "Teal");
      await respond("begun~1", "approval", "approve");
      expect(await merged("begun")).toBe("begun\nTeal\n");
      expect(await stored.shop.task("begun~2")).toMatchObject({ status: "cancelled" });
    });

    test("forks merge, and a stored conversation can be forked again", async () => {
      const { shop } = stored;
      const { agentId } = await shop.task("forked~2");
      await api.call("POST /agents/{id}/forks", { id: agentId, body: { prompt: 'Write "second fork".' } });
      await respond("forked~3", "approval", "approve");
      expect(await merged("forked")).toBe("second fork");
      await respond(shop.reworkKey, "approval", "approve");
      expect(await merged(shop.reworkKey, "rework.txt")).toBe("fork");
    });

    test("the last phase gets the project's secret, and the initiative lands", async () => {
      const { shop } = stored;
      expect(await merged("secret")).toContain(createHash("sha256").update(PROJECT_SECRET).digest("hex"));
      await shop.respond("review", "land");
      await until(async () => (await shop.read()).status === "completed");
      expect(shop.repository.read("main", "settled.txt")).toBe("terse");
      const { taskCount, finishedTaskCount } = await shop.read();
      expect(finishedTaskCount).toBe(taskCount);
    });

    test("the pending proposal is accepted and built", async () => {
      await stored.draft.respond("proposal", "accept");
      await stored.draft.call("POST /start");
      await reaches(stored.draft, "planned", "completed");
      expect(stored.draft.show("planned.txt")).toBe("plain");
    });

    test("the archived initiative is reopened and finished", async () => {
      const { archived } = stored;
      await archived.call("POST /reopen");
      await archived.onTask("old-racing~1", "approve");
      await reaches(archived, "old-racing", "completed");
      expect([archived.show("old-settled.txt"), archived.show("old-racing.txt")]).toEqual(["terse", "plain"]);
    });

    test("the same pull request gets the rest of the work, and merging it completes the initiative", async () => {
      const { onGitHub } = stored;
      await onGitHub.onTask("unpushed", "approve");
      const pull = await until(() => onGitHub.repository.pulls().find(({ draft }) => !draft));
      expect(onGitHub.repository.pulls()).toHaveLength(1);
      expect(onGitHub.repository.git.files(pull.sha)).toEqual(expect.arrayContaining(["a.txt", "b.txt"]));
      await onGitHub.repository.merge(pull);
      await until(async () => (await onGitHub.read()).status === "completed");
      expect(world.github.violations).toEqual([]);
    });

    test("a project's credential, a profile's secret and a webhook's secret still decrypt", async () => {
      const { solo, withSecrets, webhook } = stored;
      const tasks = [commandTask("push", { command: "echo solo > solo.txt" })];
      const pushing = await createInitiative(api, solo.project.id, { tasks });
      await reaches(pushing, "push", "completed");
      expect(solo.repository.git.read(pushing.branch, "solo.txt")).toBe("solo\n");

      const noted = [world.task("noted", () => "Nothing to do.", { category: "research" })];
      await createInitiative(api, stored.landed.project.id, { tasks: noted, profileId: withSecrets.id });
      expect(await until(() => world.receiver.headersOf("/notes"))).toMatchObject({ "x-key": "made-up-notes-key" });

      const { body, headers } = await until(() => world.receiver.deliveries[0]);
      expect(new Webhook(webhook.secret).verify(body, headers)).toHaveProperty("workspaceId");
    });
  });
});
