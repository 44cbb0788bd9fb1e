/** A fresh workspace in the real Worker, with a project on a fake git host and an account. */
import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env, exports } from "cloudflare:workers";
import { onTestFinished, vi } from "vitest";
import { createClient } from "../../../core/api/client.ts";
import { sha256 } from "../../../durable-objects/shared/crypto.ts";
import { createInitiative } from "../../support/initiatives.js";
import { scriptedRunner } from "../../support/scripted-runner.js";
import { gitHost, REPOSITORY_URL } from "./git-host.js";

export const SERVER = "http://localhost";

export const fetchServer = (path, init) => exports.default.fetch(new URL(path, SERVER), init);

export async function openSocket(path, headers) {
  const response = await fetchServer(path, { headers: { upgrade: "websocket", ...headers } });
  if (!response.webSocket) throw Object.assign(new Error(await response.text()), { status: response.status });
  const received = [];
  response.webSocket.addEventListener(
    "message",
    ({ data }) => void received.push(data === "pong" ? data : JSON.parse(data)),
  );
  response.webSocket.accept();
  onTestFinished(() => response.webSocket.readyState === WebSocket.OPEN && response.webSocket.close(1000));
  return { socket: response.webSocket, received };
}

export async function createWorkspace({ account = true } = {}) {
  // The Worker shares this isolate, so none of its requests leaves the test.
  vi.stubGlobal("fetch", gitHost);
  const id = crypto.randomUUID();
  const token = `cw_${crypto.randomUUID()}`;
  const now = new Date().toISOString();
  await env.DB.batch([
    env.DB.prepare("INSERT INTO workspace (id, name, created_at, updated_at) VALUES (?, 'Test', ?, ?)").bind(
      id,
      now,
      now,
    ),
    env.DB.prepare(
      "INSERT INTO token (id, workspace_id, name, hash, created_at, updated_at) VALUES (?, ?, 'Test', ?, ?, ?)",
    ).bind(id, id, await sha256(token), now, now),
  ]);
  const headers = { authorization: `Bearer ${token}` };
  const api = createClient({ url: SERVER, token, fetch: fetchServer, retries: 0 });
  const project = await api.call("POST /projects", {
    body: { name: "Sample", url: REPOSITORY_URL, verifyCommand: "npm test" },
  });
  if (account) await api.call("POST /accounts", { body: { name: "Main", apiKey: "made-up-key" } });
  const objectOf = (initiative) => env.INITIATIVE.getByName(`${id}:${initiative.id}`);

  return {
    id,
    token,
    headers,
    api,
    project,
    objectOf,
    request: (path, init = {}) => fetchServer(`/api/v1${path}`, { ...init, headers: { ...headers, ...init.headers } }),
    initiative: (options) => createInitiative(api, project.id, options),
    runner: async (options) =>
      scriptedRunner({ ...(await openSocket("/api/v1/runners/connect", headers)), fetch: fetchServer, ...options }),
    /** Brings the initiative's timers of a kind forward to now, and lets its alarm go off. */
    async expire(initiative, kind, { fire = true } = {}) {
      await runInDurableObject(
        objectOf(initiative),
        (_, { storage }) => void storage.sql.exec("UPDATE timer SET due_at = 0 WHERE kind = ?", kind),
      );
      if (fire) await runDurableObjectAlarm(objectOf(initiative));
    },
  };
}

/** A workspace with a scripted runner and one initiative. */
export async function startInitiative(options) {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  return { workspace, api: workspace.api, runner, initiative: await workspace.initiative(options) };
}
