import { env } from "cloudflare:workers";
import { beforeAll, describe, expect, test } from "vitest";
import { database } from "../../durable-objects/shared/database.ts";
import { githubTokenOf } from "../../worker/auth/github.ts";
import {
  beginSignIn,
  cookiesOf,
  createTeam,
  databaseRows,
  finishSignIn,
  follow,
  github,
  newLogin,
  setUpSignIn,
  signIn,
  tokenFor,
  withSettings,
  withToken,
} from "./support/team.js";
import { fetchServer, SERVER } from "./support/workspace.js";

beforeAll(setUpSignIn);

function problemOf(response) {
  expect(cookiesOf(response)).toBe("");
  return new URL(response.headers.get("location")).searchParams.get("signInProblem");
}

describe("signing in with GitHub", () => {
  test("uses state and PKCE, sets a secure cookie, and stores no secret as given", async () => {
    const login = newLogin();
    const attempt = await beginSignIn(login, "?next=/inbox?a=1");
    const asked = new URL(attempt.start.headers.get("location")).searchParams;
    expect([asked.get("state").length, asked.get("code_challenge").length]).toEqual([43, 43]);
    const response = await finishSignIn(attempt);
    expect(response.headers.get("location")).toBe(`${SERVER}/inbox?a=1`);
    for (const cookie of [...attempt.start.headers.getSetCookie(), ...response.headers.getSetCookie()])
      expect(cookie).toMatch(/^__Host-.*; Path=\/; HttpOnly; Secure; SameSite=Lax$/);
    const me = await fetchServer("/api/v1/me", { headers: { cookie: cookiesOf(response) } });
    expect(await me.json()).toMatchObject({ user: { login }, workspace: null, scopes: [], mayCreateWorkspace: true });
    expect(me.headers.get("cache-control")).toBe("no-store");
    const stored = (await databaseRows()).join("\n");
    for (const secret of [cookiesOf(response).split("=")[1], "ghu_", "ghr_"]) expect(stored).not.toContain(secret);
  });

  test("fails in another browser, with another attempt's code, when repeated and when cancelled", async () => {
    const [mine, theirs] = [await beginSignIn(newLogin()), await beginSignIn(newLogin())];
    expect(problemOf(await finishSignIn({ ...theirs, cookie: "" }))).toBe("stale");
    expect(problemOf(await finishSignIn({ ...theirs, cookie: mine.cookie }))).toBe("stale");
    const mixed = new URL(mine.callback);
    mixed.searchParams.set("code", new URL(theirs.callback).searchParams.get("code"));
    expect(problemOf(await finishSignIn({ ...mine, callback: mixed.href }))).toBe("github");
    expect(cookiesOf(await finishSignIn(mine))).not.toBe("");
    expect(problemOf(await finishSignIn(mine))).toBe("github");
    expect(problemOf(await finishSignIn(await beginSignIn(null)))).toBe("denied");
  });

  test.each([
    "https://elsewhere.example.com/",
    "//elsewhere.example.com",
    "/\\elsewhere.example.com",
    "javascript:1",
    `blob:${SERVER}/1`,
  ])("does not go on to %s", async (next) => {
    const response = await finishSignIn(await beginSignIn(newLogin(), `?${new URLSearchParams({ next })}`));
    expect(response.headers.get("location")).toBe(`${SERVER}/`);
  });

  test("follows an account through a change of name, and renews its GitHub token", async () => {
    const account = github.addAccount("before");
    const { user } = await (await signIn("before")).call("GET /me");
    account.login = "after";
    github.tokenSeconds = 1;
    expect((await (await signIn("after")).call("GET /me")).user).toEqual({ ...user, login: "after" });
    const read = () => githubTokenOf({ env, db: database(env) }, user.id);
    const first = await read();
    github.tokenSeconds = 28_800;
    const second = await read();
    expect([first, second, await read()]).toEqual([
      expect.stringMatching(/^ghu_/),
      expect.not.stringContaining(first),
      second,
    ]);
  });
});

describe("sign-up", () => {
  test("is closed until the operator lists a name or an id, and stores nothing about a stranger", async () => {
    const [byName, byId, stranger] = ["Listed", "numbered", "unlisted"].map((login) => github.addAccount(login));
    withSettings({ CW_ALLOWED_USERS: undefined });
    expect(problemOf(await finishSignIn(await beginSignIn(byName.login)))).toBe("closed");
    env.CW_ALLOWED_USERS = `@listed, id:${byId.id}`;
    await signIn(byName.login);
    await signIn(byId.login);
    expect(problemOf(await finishSignIn(await beginSignIn(stranger.login)))).toBe("closed");
    expect((await databaseRows()).join("\n")).not.toContain("unlisted");
  });

  test("is opened by an invitation only if the operator says so, and then not to new workspaces", async () => {
    const team = await createTeam();
    withSettings({ CW_ALLOWED_USERS: team.owner.login });
    await expect(team.add("member")).rejects.toThrow("CW_ALLOWED_USERS");
    env.CW_ALLOWED_USERS += ",+invited";
    expect(problemOf(await finishSignIn(await beginSignIn(newLogin())))).toBe("closed");
    const guest = await team.add("member");
    await expect(guest.call("POST /workspaces", { body: { name: "Mine" } })).rejects.toMatchObject({ status: 403 });
    const token = await tokenFor(guest, ["read"]);
    env.CW_ALLOWED_USERS = team.owner.login;
    for (const caller of [guest, token])
      await expect(caller.call("GET /status")).rejects.toMatchObject({ status: 401 });
  });
});

describe("a session", () => {
  test("needs this server's own origin to change anything or to open a WebSocket", async () => {
    const { owner } = await createTeam();
    const status = async (path, init, headers) =>
      (await fetchServer(`/api/v1${path}`, { ...init, headers: { cookie: owner.headers.cookie, ...headers } })).status;
    for (const headers of [
      {},
      { origin: "null" },
      { origin: "http://preview.localhost" },
      { origin: "https://localhost" },
    ]) {
      expect(await status("/workspace", { method: "PATCH", body: "{}" }, headers)).toBe(403);
      expect(await status("/events", {}, { upgrade: "websocket", ...headers })).toBe(403);
    }
    expect(await status("/workspace/export", {}, { "sec-fetch-site": "same-site" })).toBe(403);
    expect(await status("/status", {}, { "sec-fetch-site": "same-origin" })).toBe(200);
    (await follow(owner, "/events")).socket.close(1000);
  });

  test("ends with its expiry", async () => {
    const person = await signIn();
    const { credential } = await person.call("GET /me");
    await env.DB.prepare("UPDATE session SET expires_at = '2020-01-01T00:00:00.000Z' WHERE id = ?")
      .bind(credential.id)
      .run();
    await expect(person.call("GET /me")).rejects.toThrow("Sign in again");
  });
});

describe("under cw serve", () => {
  const local = withToken("made-up-local-token");

  test("the printed token is the one owner's, and stays so", async () => {
    withSettings({ CW_LOCAL_TOKEN: "made-up-local-token", CW_ALLOWED_USERS: undefined });
    const me = await local.call("GET /me");
    expect(me).toMatchObject({ workspace: { role: "owner" }, scopes: ["read", "write", "admin", "runner"] });
    const [member] = (await local.call("GET /members")).items;
    await expect(local.call("DELETE /tokens/{id}", { id: me.credential.id })).rejects.toThrow("cw serve");
    await expect(local.call("DELETE /members/{id}", { id: member.id })).rejects.toThrow("cw serve");
    await local.call("POST /accounts", { body: { name: "Main", apiKey: "made-up-key" } });
    await local.call("DELETE /workspace", { query: { confirm: "Local" } });
    expect((await local.call("GET /accounts")).total).toBe(0);
  });

  test.each([
    ["127.0.0.1:7420", 200],
    ["localhost:7420", 200],
    ["[::1]:7420", 200],
    ["tunnel.example.com", 200],
    ["rebound.example.com:7420", 403],
    ["localhost.example.com", 403],
    ["preview.localhost:7420", 403],
  ])("a request for the host %s gets %i", async (host, status) => {
    withSettings({ CW_LOCAL_TOKEN: "made-up-local-token", CW_PUBLIC_URL: "https://tunnel.example.com" });
    expect((await fetchServer(`http://${host}/api/v1/health`, { headers: { host } })).status).toBe(status);
  });
});
