/** People who sign in through a fake GitHub, and the workspaces that they make. */
import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { onTestFinished, vi } from "vitest";
import { createClient } from "../../../core/api/client.ts";
import { fakeGithubOauth } from "../../support/fake-github-oauth.js";
import { gitHost } from "./git-host.js";
import { fetchServer, SERVER } from "./workspace.js";

const GITHUB = "https://github.example.com";

export const github = fakeGithubOauth({ callbackOrigin: SERVER });

/** Handlers by origin, for hosts that a test makes up. No request leaves the isolate. */
export const hosts = new Map([[GITHUB, github.fetch]]);

export function setUpSignIn() {
  Object.assign(env, {
    CW_ALLOWED_USERS: "*",
    GITHUB_CLIENT_ID: github.clientId,
    GITHUB_CLIENT_SECRET: github.clientSecret,
    GITHUB_WEB_URL: GITHUB,
    GITHUB_API_URL: GITHUB,
  });
  vi.stubGlobal("fetch", async (input, init) => {
    const request = new Request(input, init);
    return (hosts.get(new URL(request.url).origin) ?? gitHost)(request);
  });
}

/** Changes the server's settings until the test ends. */
export function withSettings(settings) {
  const before = Object.fromEntries(Object.keys(settings).map((name) => [name, env[name]]));
  Object.assign(env, settings);
  onTestFinished(() => void Object.assign(env, before));
}

export const cookiesOf = (response) =>
  response.headers
    .getSetCookie()
    .map((cookie) => cookie.split(";")[0])
    .filter((pair) => !pair.endsWith("="))
    .join("; ");

export const newLogin = () => github.addAccount(`user-${crypto.randomUUID().slice(0, 8)}`).login;

/** Goes to GitHub and back, up to the address that the browser would open next. */
export async function beginSignIn(login, query = "") {
  const start = await fetchServer(`/auth/github${query}`, { redirect: "manual" });
  github.browserUser = login;
  const atGithub = await github.fetch(new Request(start.headers.get("location")));
  return { start, cookie: cookiesOf(start), callback: atGithub.headers.get("location") };
}

export const finishSignIn = ({ callback, cookie }) =>
  fetchServer(callback, { redirect: "manual", headers: { cookie } });

function callerWith(headers) {
  const send = (url, init = {}) => fetchServer(url, { ...init, headers: { ...headers, ...init.headers } });
  const api = createClient({ url: SERVER, fetch: send, retries: 0 });
  return { headers, api, call: api.call, request: (path, init) => send(`/api/v1${path}`, init) };
}

export const withToken = (token) => callerWith({ authorization: `Bearer ${token}` });

export async function signIn(login = newLogin()) {
  const response = await finishSignIn(await beginSignIn(login));
  if (!cookiesOf(response)) throw new Error(`Not signed in: ${response.headers.get("location")}`);
  return { login, ...callerWith({ cookie: cookiesOf(response), origin: SERVER }) };
}

export async function tokenFor(person, scopes, fields) {
  const made = await person.call("POST /tokens", { body: { name: "Script", scopes, ...fields } });
  return { ...made, ...withToken(made.token) };
}

export async function createTeam(name = "Team") {
  const owner = await signIn();
  const { id } = await owner.call("POST /workspaces", { body: { name } });
  async function add(role, login = newLogin()) {
    const invitation = await owner.call("POST /invitations", { body: { login, role } });
    const person = await signIn(login);
    await person.call("POST /me/invitations/{id}/accept", { id: invitation.id });
    const [member] = (await owner.call("GET /members", { query: { q: login } })).items;
    return { ...person, memberId: member.id };
  }
  return { id, owner, add, object: env.WORKSPACE.getByName(id) };
}

/** A WebSocket, or with `sse` an event stream. `ended` turns true when the server closes it. */
export async function follow(caller, path, { sse = false } = {}) {
  const response = await caller.request(path, {
    headers: sse ? { accept: "text/event-stream" } : { upgrade: "websocket" },
  });
  if (response.status >= 400) throw Object.assign(new Error(await response.text()), { status: response.status });
  const stream = { socket: response.webSocket, ended: false };
  const end = () => void Object.assign(stream, { ended: true });
  if (sse) response.body.pipeTo(new WritableStream()).then(end, end);
  else {
    stream.socket.addEventListener("close", end);
    stream.socket.accept();
  }
  return stream;
}

const OWN_TABLES =
  "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '_*' AND name NOT GLOB 'sqlite_*'";

/** Every row of D1 as `<table> <JSON>`, read without the product's own code. */
export async function databaseRows() {
  const tables = (await env.DB.prepare(OWN_TABLES).raw()).flat();
  const contents = await env.DB.batch(tables.map((name) => env.DB.prepare(`SELECT * FROM "${name}"`)));
  return contents.flatMap(({ results }, index) => results.map((row) => `${tables[index]} ${JSON.stringify(row)}`));
}

export const objectRows = (stub) =>
  runInDurableObject(stub, (_, { storage: { sql } }) =>
    sql
      .exec(OWN_TABLES)
      .toArray()
      .flatMap(({ name }) =>
        sql
          .exec(`SELECT * FROM "${name}"`)
          .toArray()
          .map((row) => `${name} ${JSON.stringify(row)}`),
      ),
  );

export const alarmOf = (stub) => runInDurableObject(stub, (_, { storage }) => storage.getAlarm());
