import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { beforeEach, expect, test } from "vitest";
import { until } from "../support/scripted-runner.js";
import { alarmOf, createTeam, setUpSignIn, withSettings } from "./support/team.js";
import { createWorkspace, fetchServer } from "./support/workspace.js";

const SECRET = "made-up-webhook-secret";
const encode = (text) => new TextEncoder().encode(text);

// `createWorkspace` replaces `fetch`, and with it the fake GitHub that people sign in through.
beforeEach(setUpSignIn);

async function signatureOf(body, secret = SECRET) {
  const key = await crypto.subtle.importKey("raw", encode(secret), { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  return `sha256=${new Uint8Array(await crypto.subtle.sign("HMAC", key, encode(body))).toHex()}`;
}

async function deliver(event, body, signature) {
  const headers = {
    "x-github-event": event,
    "cf-connecting-ip": "192.0.2.2",
    ...(signature && { "x-hub-signature-256": signature }),
  };
  const response = await fetchServer("/api/v1/github/webhook", { method: "POST", headers, body });
  await response.body.cancel();
  return response.status;
}

test("a webhook secret alone is enough, and only a signature of the very bytes passes", async () => {
  const body = '{ "zen":  "Ünïcode \\u00e9" }\n';
  expect(await deliver("ping", body, await signatureOf(body))).toBe(401);
  withSettings({ GITHUB_WEBHOOK_SECRET: SECRET });
  const wrong = [
    undefined,
    "sha256=",
    "sha256=zz",
    await signatureOf(body, "other"),
    await signatureOf(JSON.stringify(JSON.parse(body))),
  ];
  for (const signature of wrong) expect(await deliver("ping", body, signature)).toBe(401);

  // Deliveries that are signed pass whatever their address has used up.
  withSettings({ CW_ANONYMOUS_RATE_LIMIT: "1" });
  const comment = { id: 1, body: "/cw plan", user: { login: "writer" } };
  const unknown = JSON.stringify({
    action: "created",
    installation: { id: 1 },
    repository: { id: 1 },
    issue: { number: 1 },
    comment,
  });
  for (const [event, text, status] of [
    ["ping", body, 200],
    ["watch", body, 200],
    ["issue_comment", unknown, 200],
    ["issue_comment", "null", 200],
    ["issue_comment", "{", 422],
  ])
    expect(await deliver(event, text, await signatureOf(text))).toBe(status);
});

test("a delivery may be as large as GitHub's 25 MB, and no larger", async () => {
  withSettings({ GITHUB_WEBHOOK_SECRET: SECRET });
  const largest = "{}".padEnd(25 * 1024 * 1024);
  expect(await deliver("push", largest, await signatureOf(largest))).toBe(200);
  expect(await deliver("push", `${largest} `, await signatureOf(""))).toBe(413);
});

test("bodies that are not yet verified share a part of the isolate's memory, and give it back", async () => {
  withSettings({ GITHUB_WEBHOOK_SECRET: SECRET });
  const large = "{}".padEnd(17 * 1024 * 1024);
  const signature = await signatureOf(large);
  const { readable, writable } = new IdentityTransformStream();
  const slow = deliver("push", readable, signature);
  const writer = writable.getWriter();
  await writer.write(encode(large));
  expect(await deliver("push", large, signature)).toBe(503);
  expect(await deliver("push", large, undefined)).toBe(401);
  const ordinary = "{}".padEnd(240_000);
  const open = [];
  while (open.length < 40) {
    const stream = new IdentityTransformStream();
    open.push({
      status: deliver("ping", stream.readable, await signatureOf(ordinary)),
      writer: stream.writable.getWriter(),
    });
    await open.at(-1).writer.write(encode(ordinary));
  }
  for (const delivery of open) expect(await delivery.writer.close().then(() => delivery.status)).toBe(200);
  await writer.close();
  expect([await slow, await deliver("push", large, signature)]).toEqual([200, 200]);
});

test("doctor warns while nobody can create the App", async () => {
  const { api } = await createWorkspace();
  const finding = async () =>
    (await api.call("GET /diagnostics")).findings.find(({ subject }) => subject === "Operators");
  withSettings({ GITHUB_APP_ID: "", CW_OPERATORS: "" });
  expect(await finding()).toMatchObject({ status: "warning", remedy: expect.stringContaining("CW_OPERATORS") });
  withSettings({ CW_OPERATORS: "octocat" });
  expect(await finding()).toMatchObject({ status: "ok" });
});

test("owning a workspace does not make someone the operator", async () => {
  const { owner } = await createTeam();
  const begin = () => owner.call("POST /github/app-manifest", { body: {} });
  await expect(begin()).rejects.toThrow("CW_OPERATORS");
  await expect(owner.call("DELETE /github/app")).rejects.toMatchObject({ status: 403 });
  const other = (await createTeam()).owner;
  withSettings({ CW_OPERATORS: `${other.login}, @${owner.login}` });
  const state = new URL((await begin()).url).searchParams.get("state");
  await expect(other.call("POST /github/app", { body: { code: "a", state } })).rejects.toThrow("not begun by you");
});

test("a project's object keeps no alarm once nothing is owed and no pull request is watched", async () => {
  const object = env.GITHUB.getByName(`${crypto.randomUUID()}:project`);
  await runInDurableObject(object, (instance, { storage }) => {
    storage.sql.exec(
      `INSERT INTO link (id, kind, pull_number, watched, comments_since, last_control_id, marked_ready, seen_reviews, awaited, fixed_up, fix_up_allowance)
       VALUES ('deleted', 'own', 1, 1, 0, 0, 0, '[]', '[]', '[]', 3)`,
    );
    instance.enqueue({ kind: "changed", number: 1 });
  });
  const links = () => runInDurableObject(object, (_, { storage }) => storage.sql.exec("SELECT id FROM link").toArray());
  await until(async () => (await links()).length === 0 && (await alarmOf(object)) === null);
});
