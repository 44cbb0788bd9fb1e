import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { expect, onTestFinished, test, vi } from "vitest";
import { Tunnel } from "../../../../core/preview/tunnel.ts";
import { commandTask } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { cookiesOf, createTeam, objectRows, setUpSignIn, tokenFor, withSettings } from "../../support/team.js";
import { createWorkspace, fetchServer } from "../../support/workspace.js";

async function setUp({ slots, tasks } = {}) {
  const workspace = await createWorkspace();
  const { api } = workspace;
  await api.call("PATCH /projects/{id}", { id: workspace.project.id, body: { previewCommand: "npm run dev" } });
  const runner = await workspace.runner({ slots });
  const initiative = await workspace.initiative({ tasks });
  const start = (body = {}) => initiative.call("POST /previews", { body });
  const reaches = (id, status) =>
    until(async () => [await api.call("GET /previews/{id}", { id })].find((preview) => preview.status === status));
  async function serving() {
    const { id } = await start();
    const run = await runner.next();
    await run.report({ type: "serving", port: 3000 });
    await reaches(id, "running");
    return run;
  }
  const timers = async () =>
    (await objectRows(workspace.objectOf(initiative)))
      .filter((row) => row.startsWith("timer "))
      .map((row) => JSON.parse(row.slice("timer ".length)));
  const sql = (statement) =>
    runInDurableObject(workspace.objectOf(initiative), (_, { storage }) => void storage.sql.exec(statement));
  return { ...workspace, runner, initiative, start, reaches, serving, timers, sql };
}

/** Plays the runner's end of the tunnel, with an app that answers with `headers` and the head that it was sent. */
async function connectApp(run, headers = []) {
  const { webSocket } = await run.request("/tunnel", { headers: { upgrade: "websocket" } });
  const tunnel = new Tunnel(
    (frame) => webSocket.send(frame),
    async (stream) => {
      const { payload } = await stream.read();
      const { carries, url } = JSON.parse(new TextDecoder().decode(payload));
      await stream.writeJson("head", { status: carries === "socket" ? 101 : 200, headers });
      if (carries === "socket" || url.endsWith("/endless")) return;
      await stream.writeBody([payload]);
    },
  );
  webSocket.binaryType = "arraybuffer";
  webSocket.addEventListener("message", ({ data }) => tunnel.receive(new Uint8Array(data)));
  webSocket.accept();
  onTestFinished(() => webSocket.close(1000));
}

async function enter(api, id) {
  const { url } = await api.call("POST /previews/{id}/grants", { id });
  const entrance = await fetchServer(url, { redirect: "manual" });
  const [cookie, origin] = [cookiesOf(entrance), new URL(url).origin];
  const visit = (path = "/", headers = {}) => fetchServer(origin + path, { headers: { cookie, ...headers } });
  return { url, entrance, cookie, origin, visit };
}

test("a preview builds, runs, keeps its log, stops when idle and leaves no timer", async () => {
  const { api, runner, initiative, start, reaches, expire, timers } = await setUp();
  const { id, status } = await start();
  const run = await runner.next();
  expect([status, run.runId, run.job]).toEqual([
    "building",
    id,
    { kind: "preview", command: "npm run dev", work: null },
  ]);
  await expect(api.call("POST /previews/{id}/grants", { id })).rejects.toThrow(/still building/);
  expect((await start()).id).toBe(id);
  await expire(initiative, "preview");
  await run.say("ready");
  await run.report({ type: "serving", port: 3000 });
  await reaches(id, "running");

  await expire(initiative, "preview");
  expect((await reaches(id, "stopped")).message).toBe("It was idle for 15 minutes.");
  expect((await run.heartbeat()).stop).toBe(true);
  await run.end({ kind: "stopped" });
  expect(await timers()).toEqual([]);
  expect(await api.all("GET /runs/{id}/output", { id })).toMatchObject([{ text: "ready" }]);
  const events = await until(async () => {
    const types = (await initiative.events()).map(({ type }) => type);
    return types.includes("run:ended") && types.filter((type) => type.startsWith("preview:"));
  });
  expect(events).toEqual(["preview:building", "preview:running", "preview:stopped"]);
});

test("a visit puts off the idle stop, but not beyond the time limit", async () => {
  const { api, initiative, serving, reaches, timers, sql, objectOf } = await setUp();
  const lateInLife = new Date(Date.now() - 115 * 60_000).toISOString();
  const dueAt = async () => (await timers()).find(({ kind }) => kind === "preview").due_at;
  const run = await serving();
  await connectApp(run);
  await sql(`UPDATE preview SET running_since = '${lateInLife}'`);
  await sql(`UPDATE timer SET due_at = ${Date.now() + 120_000} WHERE kind = 'preview'`);
  await (await (await enter(api, run.runId)).visit()).text();
  await until(async () => (await dueAt()) === Date.parse(lateInLife) + 120 * 60_000);

  await sql("UPDATE preview SET running_since = '2020-01-01T00:00:00.000Z'");
  await sql("UPDATE timer SET due_at = 0 WHERE kind = 'preview'");
  await runDurableObjectAlarm(objectOf(initiative));
  expect((await reaches(run.runId, "stopped")).message).toMatch(/limit of 120 minutes/);
});

test("it fails with the cause, and holds nothing else up", async () => {
  const { runner, initiative, start, reaches, serving, expire } = await setUp();
  const { id } = await start();
  await (await runner.next()).end({ kind: "project_fault", reason: "setup", message: "npm ci failed" });
  expect((await reaches(id, "failed")).message).toBe("npm ci failed");
  expect([(await initiative.read()).projectHold, await initiative.inbox()]).toEqual([null, []]);

  const lost = await serving();
  await expire(initiative, "lease");
  expect((await reaches(lost.runId, "failed")).message).toBe("Its runner went silent.");
  expect((await lost.request("/tunnel", { headers: { upgrade: "websocket" } })).status).toBe(401);
});

test("one that gets no slot fails, and archiving stops one", async () => {
  const { initiative, start, reaches, expire, timers } = await setUp({ slots: 0 });
  const waiting = await start();
  await expire(initiative, "preview");
  expect((await reaches(waiting.id, "failed")).message).toMatch(/No runner had a slot/);
  const { id } = await start();
  await initiative.call("POST /archive");
  expect((await reaches(id, "stopped")).message).toBe("The initiative was archived.");
  expect(await timers()).toEqual([]);
});

test("it shows a task's result, and gives its slot to a merge that has none", async () => {
  const tasks = [commandTask("a", { approval: true })];
  const { runner, initiative, start, reaches, expire } = await setUp({ slots: 1, tasks });
  const task = await runner.next();
  const { id: taskId } = await initiative.task("a");
  await expect(start({ taskId })).rejects.toThrow(/nothing to preview/);
  expect((await task.request("/tunnel", { headers: { upgrade: "websocket" } })).status).toBe(403);
  const work = task.work();
  await task.finish({ work });
  const { id } = await start({ taskId });
  const run = await runner.next();
  expect(run.job.work).toEqual(work);
  await run.report({ type: "serving", port: 3000 });

  await initiative.onTask("a", "approve");
  await expire(initiative, "preview_yield");
  expect((await reaches(id, "stopped")).message).toMatch(/gave its slot/);
  await run.end({ kind: "stopped" });
  await runner.merge();
  await initiative.reaches("a", "completed");
});

test("it is refused without a command, or without a domain apart from the server's", async () => {
  const { api, project, start } = await setUp();
  await api.call("PATCH /projects/{id}", { id: project.id, body: { previewCommand: null } });
  await expect(start()).rejects.toThrow(/has no preview command/);
  const refusalWith = (domain) => {
    withSettings({ CW_PREVIEW_DOMAIN: domain });
    return expect(start()).rejects;
  };
  await refusalWith("").toThrow(/no domain for previews.*CW_PREVIEW_DOMAIN/);
  await refusalWith("https://previews.example").toThrow(/bare domain name/);
  await refusalWith("localhost").toThrow(/apart from this server's own name/);
});

test("open sockets and responses end with their holder's token or with their cookie, and others stay", async () => {
  const { api, serving } = await setUp();
  const run = await serving();
  await connectApp(run);
  async function open(holder) {
    const { visit } = await enter(holder.api, run.runId);
    const ended = new Set();
    const { webSocket } = await visit("/", { upgrade: "websocket" });
    webSocket.addEventListener("close", () => ended.add("socket"));
    webSocket.accept();
    const end = () => ended.add("response");
    (await visit("/endless")).arrayBuffer().then(end, end);
    return ended;
  }
  const expiresAt = new Date(Date.now() + 3_600_000).toISOString();
  const holders = [await tokenFor(api, ["write"]), await tokenFor(api, ["write"], { expiresAt }), { api }];
  const [revoked, expiring, lasting] = await Promise.all(holders.map(open));

  await api.call("DELETE /tokens/{id}", holders[0]);
  await until(() => revoked.size === 2);
  expect([expiring.size, lasting.size]).toEqual([0, 0]);
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.parse(expiresAt));
  onTestFinished(() => clock.mockRestore());
  await until(() => expiring.size === 2);
  expect(lasting.size).toBe(0);
  clock.mockReturnValue(Date.parse(expiresAt) + 3_700_000);
  await until(() => lasting.size === 2);
});

test("a grant becomes a host-only cookie, for that preview, for a while, and while its holder has access", async () => {
  const { api, serving } = await setUp();
  const [run, other] = [await serving(), await (await setUp()).serving()];
  await connectApp(run);
  const holder = await tokenFor(api, ["write"]);
  const { url, entrance, cookie, origin, visit } = await enter(holder.api, run.runId);
  expect([origin, entrance.headers.get("location")]).toEqual([`http://${run.runId}.previews.example`, "/"]);
  expect(entrance.headers.get("set-cookie")).toMatch(
    /^__Host-cw_preview=[\w.-]+; Max-Age=7200; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
  );
  const statusOf = async (address, headers) => (await fetchServer(address, { headers, redirect: "manual" })).status;
  const grant = new URL(url).searchParams.get("grant");
  expect((await visit()).status).toBe(200);
  expect([
    await statusOf(origin),
    await statusOf(origin, { cookie: `__Host-cw_preview=${grant}` }),
    await statusOf(`${origin}/__coxswain/enter?grant=v1.!.!`),
    await statusOf(url.replace(run.runId, other.runId)),
    await statusOf(origin.replace(run.runId, other.runId), { cookie }),
  ]).toEqual([401, 401, 401, 401, 401]);
  expect([
    await statusOf(origin, { cookie, origin: "http://sibling.previews.example" }),
    await statusOf(origin, { cookie, "sec-fetch-site": "same-site", "sec-fetch-dest": "script" }),
  ]).toEqual([403, 403]);

  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 61_000);
  const late = await statusOf(url).finally(() => clock.mockRestore());
  expect(late).toBe(401);
  const owner = await enter(api, run.runId);
  await api.call("DELETE /tokens/{id}", { id: holder.id });
  expect([(await visit()).status, (await owner.visit()).status]).toEqual([401, 200]);
  await api.call("POST /previews/{id}/stop", { id: run.runId });
  expect((await owner.visit()).status).toBe(410);
});

test("nothing of Coxswain's answers on a preview's host or reaches its app", async () => {
  const { api, headers, serving } = await setUp();
  const run = await serving();
  const { origin, cookie, visit } = await enter(api, run.runId);
  expect((await visit()).status).toBe(503);
  await connectApp(run, [
    ["set-cookie", "theme=dark; Domain=previews.example; Path=/"],
    ["set-cookie", "__Host-cw_session=planted; Secure; Path=/"],
    ["clear-site-data", '"cookies"'],
  ]);
  for (const path of ["/", "/icon.svg", "/api/v1/me", "/api/v1/health", "/auth/github", "/run/spec", "/mcp"]) {
    for (const host of [origin, "http://anything.previews.example"])
      expect(await (await fetchServer(host + path, { headers })).text()).toMatch(/no access to a preview/);
    const response = await visit(path, { ...headers, cookie: `cart=3; ${cookie}; __Host-cw_session=abc` });
    const seen = await response.json();
    expect(seen.url).toBe(origin + path);
    expect(Object.fromEntries(seen.headers)).toEqual({ cookie: "cart=3", "accept-encoding": "identity" });
    expect(response.headers.getSetCookie()).toEqual(["theme=dark; Path=/"]);
    expect(response.headers.has("clear-site-data")).toBe(false);
  }
  const own = await (await visit("/", { authorization: "Bearer the-apps-own" })).json();
  expect(own.headers).toContainEqual(["authorization", "Bearer the-apps-own"]);
});

test("the API refuses a signed-in browser's request from a preview's page", async () => {
  setUpSignIn();
  const { owner } = await createTeam();
  const fromPreview = { headers: { origin: "http://any.previews.example" } };
  expect([(await owner.request("/me")).status, (await owner.request("/me", fromPreview)).status]).toEqual([200, 403]);
});
