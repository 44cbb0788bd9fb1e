/** A real `cw serve` with a scripted runner, so that a test can call the gateways as a run would. */
import { once } from "node:events";
import { afterAll, afterEach, beforeAll } from "vitest";
import WebSocket from "ws";
import { HOLD_HEADER, WAIT_HEADER } from "../../core/contracts/runner.ts";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { agentTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { scriptedRunner, until } from "../support/scripted-runner.js";
import { startServer } from "../support/server.js";

export const KEYS = ["made-up-first", "made-up-second"];
const CW_MODELS = JSON.stringify({ "claude-sonnet-5-5": { input: 1, output: 10, cacheRead: 0.5 } });

/** A test sets `respond` on the result. `moreKeys` are entries for the fake API, and `env` holds server settings. */
export function useGateways({ moreKeys = [], env } = {}) {
  const rig = {
    addAccount: (name, apiKey, fields) =>
      rig.api.call("POST /accounts", { body: { name, apiKey, baseUrl: rig.model.url, ...fields } }),
    async connectRunner() {
      const { url, token } = rig.server;
      const socket = new WebSocket(`${url.replace("http", "ws")}/api/v1/runners/connect`, {
        headers: { authorization: `Bearer ${token}` },
      });
      await once(socket, "open");
      return scriptedRunner({ socket, runnerId: "scripted", fetch: (path, init) => fetch(url + path, init) });
    },
    async start({ keys = [KEYS[0]], tasks = [agentTask("a")], ...settings } = {}) {
      for (const [index, key] of keys.entries()) await rig.addAccount(`Account ${index + 1}`, key);
      const runner = await rig.connectRunner();
      const repository = createRepository();
      const project = await rig.api.call("POST /projects", { body: { name: "Sample", path: repository.path } });
      const initiative = await createInitiative(rig.api, project.id, { tasks, ...settings });
      return { runner, repository, initiative, run: await runner.next() };
    },
  };

  beforeAll(async () => {
    rig.model = await startFakeAnthropic({ keys: [...KEYS, ...moreKeys], respond: (request) => rig.respond(request) });
    rig.server = await startServer({ slots: 0, env: { CW_MODELS, CW_LEASE_SECONDS: "600", ...env } });
    rig.api = rig.server.api;
  });
  afterEach(async () => {
    for (const noun of ["initiatives", "accounts"]) {
      for (const { id } of await rig.api.all(`GET /${noun}`)) await rig.api.call(`DELETE /${noun}/{id}`, { id });
    }
    await rig.api.call("PATCH /workspace", { body: { monthlyBudgetUsd: null } });
    rig.model.requests.length = 0;
  });
  afterAll(() => Promise.all([rig.server.stop(), rig.model.close()]));
  return rig;
}

export const send = (run, fields) =>
  run.request("/model/v1/messages", {
    method: "POST",
    headers: { "anthropic-version": "2026-10-21" },
    body: JSON.stringify({
      model: "claude-sonnet-5-5",
      max_tokens: 10_000,
      stream: true,
      messages: [{ role: "user", content: "Go." }],
      ...fields,
    }),
  });

export async function call(run, fields) {
  const response = await send(run, fields);
  return {
    status: response.status,
    held: response.headers.has(HOLD_HEADER),
    wait: response.headers.has(WAIT_HEADER),
    text: await response.text(),
  };
}

export const spent = (initiative, expected) =>
  until(async () => Math.abs((await initiative.read()).spentUsd - expected) < 1e-9);
