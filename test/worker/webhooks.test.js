import { evictDurableObject, runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { createHmac } from "node:crypto";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { chatText } from "../../core/chat-text.ts";
import { agentTask, createInitiative } from "../support/initiatives.js";
import { scriptedRunner, until } from "../support/scripted-runner.js";
import { REPOSITORY_URL } from "./support/git-host.js";
import {
  alarmOf,
  createTeam,
  databaseRows,
  follow,
  hosts,
  setUpSignIn,
  tokenFor,
  withSettings,
} from "./support/team.js";
import { fetchServer } from "./support/workspace.js";

beforeAll(setUpSignIn);

/** Adds a webhook whose host answers with `hook.reply()` and keeps what it gets in `hook.received`. */
async function addHook({ owner, object }, reply = () => new Response("ok"), settings = {}) {
  const origin = `https://${crypto.randomUUID()}.example.com`;
  const made = await owner.call("POST /webhooks", {
    body: { name: "Chat", url: `${origin}/services/hidden-path`, ...settings },
  });
  const { id } = made;
  const log = async () => (await owner.call("GET /webhooks/{id}/deliveries", { id })).items;
  const hook = {
    ...made,
    reply,
    received: [],
    ping: () => owner.call("POST /webhooks/{id}/deliveries", { id }),
    afterAttempts: (attempts) => until(async () => (await log()).find((delivery) => delivery.attempts === attempts)),
    async hurry() {
      await runInDurableObject(
        object,
        (_, { storage }) => void storage.sql.exec("UPDATE webhook_delivery SET due_at = 1 WHERE due_at > 0"),
      );
      await runDurableObjectAlarm(object);
    },
  };
  hosts.set(origin, async (request) => {
    hook.received.push({
      ...Object.fromEntries(request.headers),
      redirect: request.redirect,
      body: await request.text(),
    });
    return hook.reply();
  });
  return hook;
}

test("a question and a completion reach chat, signed, and a webhook that hangs holds up no other", async () => {
  const team = await createTeam();
  const { owner } = team;
  let hanging = true;
  await addHook(team, () => until(() => !hanging).then(() => new Response("ok")));
  const hook = await addHook(team);
  const project = await owner.call("POST /projects", { body: { name: "Sample", url: REPOSITORY_URL } });
  await owner.call("POST /accounts", { body: { name: "Main", apiKey: "made-up-key" } });
  const { socket } = await follow(await tokenFor(owner, ["runner"]), "/runners/connect");
  const runner = await scriptedRunner({ socket, fetch: fetchServer });
  const initiative = await createInitiative(owner.api, project.id, { name: "Limits", tasks: [agentTask("a")] });
  await (await runner.next()).end({ kind: "question", question: "Redis or memory?", options: [] });
  await initiative.respond("question", "Memory");
  await (await runner.next()).finish();
  await runner.merge();
  await initiative.item("review");
  await initiative.call("POST /approve");

  const bodies = () => hook.received.map(({ body }) => JSON.parse(body));
  await until(() => bodies().at(-1)?.type === "initiative:completed");
  hanging = false;
  expect(bodies()[0]).toMatchObject({ type: "message:created", workspaceId: team.id, initiativeId: initiative.id });
  expect(bodies().map(({ text }) => text)).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^Limits: an agent asks: .*Redis or memory\?$/),
      "Limits: ready for review on cw/limits",
      "Limits: completed",
    ]),
  );
  expect(bodies().map(({ type }) => type)).not.toContain("task:completed");
  for (const { body, "webhook-id": id, "webhook-timestamp": time, "webhook-signature": signature } of hook.received) {
    const hmac = createHmac("sha256", Buffer.from(hook.secret.replace("whsec_", ""), "base64"));
    expect(signature).toBe(`v1,${hmac.update(`${id}.${time}.${body}`).digest("base64")}`);
  }
  const shown = JSON.stringify([await owner.call("GET /webhooks"), await databaseRows()]);
  for (const secret of [hook.secret, "hidden-path"]) expect(shown).not.toContain(secret);
});

test("chat gets one message for each thing that happened, with its reason, and a program gets every event", async () => {
  const team = await createTeam();
  const { owner } = team;
  const usual = await addHook(team);
  const events = [...usual.events, "agent:waiting", "task:blocked"];
  const program = await addHook(team, undefined, { events });
  const chosen = await addHook(team, undefined, { events });
  const project = await owner.call("POST /projects", { body: { name: "Sample", url: REPOSITORY_URL } });
  await owner.call("POST /accounts", { body: { name: "Main", apiKey: "made-up-key" } });
  await owner.call("PATCH /webhooks/{id}", { id: chosen.id, body: { chat: true } });
  const { socket } = await follow(await tokenFor(owner, ["runner"]), "/runners/connect");
  const runner = await scriptedRunner({ socket, fetch: fetchServer });
  const initiative = await createInitiative(owner.api, project.id, { name: "Limits", tasks: [agentTask("a")] });
  await (await runner.next()).end({ kind: "question", question: "One thing.\nWhich store?", options: ["Redis", "D1"] });
  await initiative.respond("question", "Redis");
  await (await runner.next()).end({ kind: "blocked", reason: "Redis is not running." });
  await initiative.respond("task_blocked", "It is now.");
  await (await runner.next()).finish();
  await runner.merge();
  await initiative.item("review");
  await initiative.call("POST /approve");

  const bodiesOf = (hook) =>
    until(
      () =>
        hook.received.at(-1)?.body.includes("initiative:completed") &&
        hook.received.map(({ body }) => JSON.parse(body)),
    );
  for (const hook of [usual, chosen])
    expect((await bodiesOf(hook)).map(({ text }) => text)).toEqual([
      "Limits: an agent asks: One thing. Which store? (Redis / D1)",
      expect.stringMatching(/^Limits: in the inbox: ".*" is blocked: Redis is not running\.$/),
      "Limits: ready for review on cw/limits",
      "Limits: completed",
    ]);
  expect((await bodiesOf(program)).map(({ type, payload }) => payload.topic ?? type)).toEqual([
    "agent:waiting",
    "question",
    "task:blocked",
    "task_blocked",
    "initiative:ready_for_review",
    "review",
    "initiative:completed",
  ]);
});

test("a webhook stored before there was a choice is for chat only if it is at a chat service", async () => {
  const team = await createTeam();
  const add = (url) => team.owner.call("POST /webhooks", { body: { name: url, url } });
  const hooks = [await add("https://hooks.slack.com/services/made-up"), await add("https://ci.example.com/hook")];
  await env.DB.prepare("UPDATE webhook SET chat = NULL WHERE workspace_id = ?").bind(team.id).run();
  const read = await Promise.all(hooks.map(({ id }) => team.owner.call("GET /webhooks/{id}", { id })));
  expect(read.map(({ chat }) => chat)).toEqual([true, false]);
});

test("no more webhooks are called at once than a Worker has connections for", async () => {
  const team = await createTeam();
  let hanging = true;
  const hooks = [];
  while (hooks.length < 7) hooks.push(await addHook(team, () => until(() => !hanging).then(() => new Response("ok"))));
  for (const hook of hooks) await hook.ping();
  const called = () => hooks.filter(({ received }) => received.length > 0).length;
  await until(() => called() >= 4);
  await team.owner.call("GET /webhooks");
  expect(called()).toBe(4);
  hanging = false;
  for (const hook of hooks) expect(await hook.afterAttempts(1)).toMatchObject({ status: "delivered" });
});

test("a backlog of deliveries is sent over several invocations", async () => {
  const team = await createTeam();
  const hook = await addHook(team);
  const alarms = await runInDurableObject(team.object, (instance) => {
    for (let count = 0; count < 25; count++) instance.pingWebhook(hook.id, crypto.randomUUID());
    return vi.spyOn(Object.getPrototypeOf(instance), "alarm");
  });
  onTestFinished(() => alarms.mockRestore());
  hook.reply = () =>
    new Response(null, { status: hook.received.length > 15 && alarms.mock.calls.length === 0 ? 500 : 200 });
  const log = () => team.owner.call("GET /webhooks/{id}/deliveries", { id: hook.id, query: { limit: 25 } });
  await until(async () => (await log()).items.every(({ attempts }) => attempts > 0));
  expect((await log()).items.map(({ status }) => status)).toEqual(Array(25).fill("delivered"));
});

test("a failed delivery is retried ever later under the same id, outlives a restart, and can be sent again by hand", async () => {
  const team = await createTeam();
  const hook = await addHook(team, () => new Response("down", { status: 503 }));
  const { id } = await hook.ping();
  const times = [];
  for (let attempts = 1; attempts < 8; attempts++) {
    const delivery = await hook.afterAttempts(attempts);
    expect(delivery).toMatchObject({ status: "pending", responseStatus: 503, error: "It answered 503." });
    times.push(delivery.nextAttemptAt);
    if (attempts === 2) await evictDurableObject(team.object);
    await hook.hurry();
  }
  expect(times).toEqual([...new Set(times)].sort());
  expect(await hook.afterAttempts(8)).toMatchObject({ status: "failed", nextAttemptAt: null });
  await until(async () => (await alarmOf(team.object)) === null);

  hook.reply = () => new Response(null, { status: 204 });
  await team.owner.call("POST /webhooks/{id}/deliveries/{deliveryId}/retry", { id: hook.id, deliveryId: id });
  expect(await hook.afterAttempts(9)).toMatchObject({ status: "delivered", error: null });
  expect(hook.received.map((request) => request["webhook-id"])).toEqual(Array(9).fill(id));
});

test("Retry-After is obeyed, a redirect is not followed, and switching off drops what waits and its timer", async () => {
  const team = await createTeam();
  const hook = await addHook(team, () => new Response(null, { status: 429, headers: { "retry-after": "3600" } }));
  const { createdAt } = await hook.ping();
  const { nextAttemptAt } = await hook.afterAttempts(1);
  expect(Date.parse(nextAttemptAt) - Date.parse(createdAt)).toBeGreaterThanOrEqual(3_600_000);
  hook.reply = () => Response.redirect("https://elsewhere.example.com/", 307);
  await hook.hurry();
  expect((await hook.afterAttempts(2)).error).toContain("redirects are not followed");
  expect(hook.received[1].redirect).toBe("manual");
  await team.owner.call("PATCH /webhooks/{id}", { id: hook.id, body: { active: false } });
  expect(await hook.afterAttempts(2)).toMatchObject({ status: "failed" });
  await expect(hook.ping()).rejects.toThrow("switched off");
  expect(await alarmOf(team.object)).toBeNull();
});

test("a delivery links to its page when the server knows its address", async () => {
  const team = await createTeam();
  const hook = await addHook(team);
  await team.owner.call("PATCH /webhooks/{id}", { id: hook.id, body: { events: ["initiative:created"] } });
  withSettings({ CW_PUBLIC_URL: "http://localhost" });
  const project = await team.owner.call("POST /projects", { body: { name: "Sample", url: REPOSITORY_URL } });
  const { id } = await createInitiative(team.owner.api, project.id);
  const { body } = await until(() => hook.received[0]);
  expect(JSON.parse(body).text).toBe(`Sample: created\nhttp://localhost/initiatives/${id}?workspace=${team.id}`);
});

test("an agent's words cannot mention anyone or hide a link in chat", () => {
  const event = { type: "task:failed", payload: { key: "a", reason: "<!channel> @here\n[see](https://example.com)" } };
  expect(chatText(event, "R&D")).toBe(
    "R&amp;D: task a failed: &lt;!channel&gt; @\u200bhere [see]\u200b(https://example.com)",
  );
});
