import { evictDurableObject } from "cloudflare:test";
import { beforeAll, describe, expect, test } from "vitest";
import { RateLimiter } from "../../core/rate-limit.ts";
import { sha256 } from "../../durable-objects/shared/crypto.ts";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { scriptedRunner, until } from "../support/scripted-runner.js";
import { REPOSITORY_URL } from "./support/git-host.js";
import {
  alarmOf,
  createTeam,
  databaseRows,
  follow,
  setUpSignIn,
  tokenFor,
  withSettings,
  withToken,
} from "./support/team.js";
import { fetchServer } from "./support/workspace.js";

beforeAll(setUpSignIn);

const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();

describe("a token", () => {
  test("is shown once, notes its last use, and is refused once revoked", async () => {
    const { owner } = await createTeam();
    const token = await tokenFor(owner, ["read"]);
    const listed = async (query) => (await owner.call("GET /tokens", { query })).items;
    expect(await listed()).toMatchObject([{ id: token.id, scopes: ["read"], login: owner.login, lastUsedAt: null }]);
    await token.call("GET /status");
    expect(await listed()).toMatchObject([{ lastUsedAt: expect.any(String) }]);
    expect(JSON.stringify([await listed(), await databaseRows()])).not.toContain(token.token);
    await owner.call("DELETE /tokens/{id}", { id: token.id });
    await expect(token.call("GET /status")).rejects.toThrow("revoked");
    expect([await listed(), await listed({ revoked: true })]).toMatchObject([[], [{ revokedAt: expect.any(String) }]]);
  });

  test("has no more rights and no longer a life than what made it", async () => {
    const team = await createTeam();
    const [member, viewer] = [await team.add("member"), await team.add("viewer")];
    await expect(tokenFor(viewer, ["write"])).rejects.toThrow("you are a viewer");
    await expect(tokenFor(member, ["runner"])).rejects.toThrow("needs an owner");
    await (await tokenFor(viewer, ["read"])).call("GET /status");
    const brief = await tokenFor(team.owner, ["write"], { expiresAt: inHours(1) });
    await expect(tokenFor(brief, ["admin"])).rejects.toThrow("admin scope");
    await expect(tokenFor(brief, ["read"], { expiresAt: inHours(2) })).rejects.toThrow("cannot outlive");
    await expect(tokenFor(brief, ["read"], { expiresAt: inHours(-1) })).rejects.toThrow("already passed");
    expect((await tokenFor(brief, ["read"], { expiresAt: null })).expiresAt).toBe(brief.expiresAt);
  });

  test("is seen by its holder and by owners, and is not replayed to someone with the same Idempotency-Key", async () => {
    const team = await createTeam();
    const member = await team.add("member");
    const create = async (person) => {
      const init = { method: "POST", body: '{"name":"Script"}', headers: { "idempotency-key": "same" } };
      return (await person.request("/tokens", init)).json();
    };
    const [owners, members] = [await create(team.owner), await create(member)];
    expect(members.token).not.toBe(owners.token);
    expect((await member.call("GET /tokens")).items).toMatchObject([{ id: members.id }]);
    expect((await team.owner.call("GET /tokens")).total).toBe(2);
    await team.owner.call("DELETE /tokens/{id}", { id: members.id });
  });

  test("that cw login made up works once its hash is approved, within the role, and cannot be approved twice", async () => {
    const viewer = await (await createTeam()).add("viewer");
    const terminal = withToken("cw_made-up-by-the-terminal");
    const body = { name: "Laptop", hash: await sha256("cw_made-up-by-the-terminal") };
    await expect(terminal.call("GET /me")).rejects.toMatchObject({ status: 401 });
    const { id } = await viewer.call("POST /logins", { body });
    expect(await terminal.call("GET /me")).toMatchObject({
      scopes: ["read"],
      credential: { expiresAt: expect.any(String) },
    });
    await viewer.call("DELETE /tokens/{id}", { id });
    await expect(viewer.call("POST /logins", { body })).rejects.toMatchObject({ status: 409 });
  });
});

describe("open streams are closed", () => {
  async function working() {
    const team = await createTeam();
    const project = await team.owner.call("POST /projects", { body: { name: "Sample", url: REPOSITORY_URL } });
    const initiative = await createInitiative(team.owner.api, project.id, { tasks: [commandTask("a")], start: false });
    const paths = ["/events", `/initiatives/${initiative.id}/events`];
    const followAll = (caller) =>
      Promise.all(paths.flatMap((path) => [follow(caller, path), follow(caller, path, { sse: true })]));
    return { ...team, initiative, followAll };
  }
  const allEnd = (streams) => until(() => streams.every((stream) => stream.ended));

  test("when their token is revoked, also after hibernation, and no others are", async () => {
    const { owner, object, followAll } = await working();
    const [token, other] = [await tokenFor(owner, ["read"]), await tokenFor(owner, ["read"])];
    const [streams, others] = [await followAll(token), await followAll(other)];
    await evictDurableObject(object);
    await owner.call("DELETE /tokens/{id}", { id: token.id });
    await allEnd(streams);
    expect(others.map((stream) => stream.ended)).toEqual([false, false, false, false]);
    await owner.call("DELETE /tokens/{id}", { id: other.id });
    await allEnd(others);
    await until(async () => (await alarmOf(object)) === null);
  });

  test("when their token expires, with nothing else going on", async () => {
    const { owner, followAll } = await working();
    // On a slow machine the token may expire before the streams are open; a longer one is then tried.
    for (let seconds = 1; ; seconds *= 2) {
      const opened = tokenFor(owner, ["read"], { expiresAt: inHours(seconds / 3600) }).then(followAll);
      const streams = await opened.catch((error) => void expect(error.message).toMatch(/expired|passed/));
      if (streams) return void (await allEnd(streams));
    }
  });

  test("when their member is removed, be they a token's or a browser's", async () => {
    const { owner, add, followAll } = await working();
    const member = await add("member");
    const streams = [...(await followAll(member)), ...(await followAll(await tokenFor(member, ["read"])))];
    await owner.call("DELETE /members/{id}", { id: member.memberId });
    await allEnd(streams);
  });

  test("when their browser signs out", async () => {
    const { owner, followAll } = await working();
    const streams = await followAll(owner);
    await owner.call("POST /workspaces", { body: { name: "Another" } });
    await owner.call("DELETE /me/session");
    await allEnd(streams);
    await expect(owner.call("GET /me")).rejects.toMatchObject({ status: 401 });
  });

  test("for a runner whose owner is demoted, and its runs end with it", async () => {
    const { owner, add, initiative } = await working();
    const second = await add("owner");
    const token = await tokenFor(second, ["runner"]);
    const stream = await follow(token, "/runners/connect");
    const runner = await scriptedRunner({ socket: stream.socket, fetch: fetchServer });
    await initiative.call("POST /start");
    const run = await runner.next();
    await owner.call("PATCH /members/{id}", { id: second.memberId, body: { role: "member" } });
    await allEnd([stream]);
    await initiative.reaches("a", "queued");
    expect((await run.request("/spec")).status).toBe(401);
    await expect(follow(token, "/runners/connect")).rejects.toMatchObject({ status: 403 });
  });
});

describe("rate limits", () => {
  test("answer 429 with Retry-After, for each token by itself", async () => {
    const { owner } = await createTeam();
    const [busy, quiet] = [await tokenFor(owner, ["read"]), await tokenFor(owner, ["read"])];
    withSettings({ CW_RATE_LIMIT: "2" });
    const responses = await Promise.all([1, 2, 3].map(() => busy.request("/me")));
    expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 429]);
    const refused = responses.find(({ status }) => status === 429);
    const seconds = Number(refused.headers.get("retry-after"));
    expect(seconds).toBeGreaterThan(0);
    expect(await refused.json()).toMatchObject({ code: "RATE_LIMITED", details: { retryAfterSeconds: seconds } });
    await quiet.call("GET /me");
  });

  test("slow an address that guesses tokens or starts sign-ins, and not its good tokens", async () => {
    const { owner } = await createTeam();
    withSettings({ CW_ANONYMOUS_RATE_LIMIT: "1" });
    const headers = { "cf-connecting-ip": "192.0.2.1" };
    const guess = async () => (await withToken("cw_guess").request("/me", { headers })).status;
    expect([await guess(), await guess()]).toEqual([401, 429]);
    expect((await fetchServer("/auth/github", { headers, redirect: "manual" })).status).toBe(429);
    expect((await owner.request("/me", { headers })).status).toBe(200);
  });

  test("cover MCP and the routes that need no token", async () => {
    const { owner } = await createTeam();
    const { token } = await owner.call("POST /tokens", { body: { name: "MCP", scopes: ["read"] } });
    withSettings({ CW_RATE_LIMIT: "1", CW_ANONYMOUS_RATE_LIMIT: "1" });
    const requests = [
      ["GET", "/api/v1/sign-in-methods"],
      ["GET", "/api/v1/openapi.json"],
      ["POST", "/api/v1/github/webhook"],
      ["POST", "/mcp", "cw_guess"],
      ["POST", "/mcp", token],
    ];
    for (const [index, [method, path, bearer]] of requests.entries()) {
      const headers = { "cf-connecting-ip": `192.0.2.${10 + index}`, authorization: `Bearer ${bearer}` };
      const isLimited = async () => (await fetchServer(path, { method, headers })).status === 429;
      expect([path, await isLimited(), await isLimited()]).toEqual([path, false, true]);
    }
    expect((await fetchServer("/api/v1/health", { headers: { "cf-connecting-ip": "192.0.2.10" } })).status).toBe(200);
  });

  test("lift after exactly the time that they name", () => {
    const limiter = new RateLimiter();
    expect(limiter.take("a", 60, 100, 0)).toEqual({ granted: 60, waitMs: 0 });
    expect(limiter.take("a", 60, 1, 250)).toEqual({ granted: 0, waitMs: 750 });
    expect(limiter.take("a", 60, 5, 1000).granted).toBe(1);
    expect(limiter.take("a", 60, 100, 3_600_000).granted).toBe(60);
  });
});

describe("a token cannot end one that has more scope", () => {
  const mayRevoke = { write: ["read", "write"], admin: ["read", "write", "runner", "admin"] };

  test.each(Object.keys(mayRevoke))("by revoking it, with %s", async (scope) => {
    const { owner } = await createTeam();
    const revoker = await tokenFor(owner, [scope]);
    for (const other of mayRevoke.admin) {
      const { id } = await tokenFor(owner, [other]);
      const { status } = await revoker.request(`/tokens/${id}`, { method: "DELETE" });
      const isListed = (await owner.api.all("GET /tokens")).some((token) => token.id === id);
      expect([other, status, isListed]).toEqual(
        mayRevoke[scope].includes(other) ? [other, 204, false] : [other, 403, true],
      );
    }
    await revoker.call("DELETE /tokens/{id}", revoker);
  });

  test("by leaving the workspace, which revokes all its holder's tokens", async () => {
    const team = await createTeam();
    const second = await team.add("owner");
    const [admin, write] = [await tokenFor(second, ["admin"]), await tokenFor(second, ["write"])];
    await expect(write.call("DELETE /me/membership")).rejects.toMatchObject({ status: 403 });
    // The admin token's scope would come back with the role.
    await team.owner.call("PATCH /members/{id}", { id: second.memberId, body: { role: "member" } });
    await expect(write.call("DELETE /me/membership")).rejects.toMatchObject({ status: 403 });
    await second.call("DELETE /tokens/{id}", admin);
    await write.call("DELETE /me/membership");
  });
});
