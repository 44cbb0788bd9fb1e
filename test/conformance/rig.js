/** One real `cw serve`, a runner that can be replaced, and a fake model that follows a script for each task. */
import { cpSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { waitFor as holdUntil, startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { makeTempFolder, removeFolder } from "../support/folders.js";
import { createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";
import { obtainAgents } from "./agents.js";

export const KEY = "made-up-model-key";
export const OWN_KEY = "made-up-key-of-its-own";

const eventually = (condition) => waitFor(condition, { timeoutMs: 280_000 });

/** Calls a tool by the name that the harness in hand gives it. */
export const use = (name, input) => (request) => {
  const isSame = (tool) => tool.name.toLowerCase().replace("mcp__coxswain__", "") === name.toLowerCase();
  return toolCall(request.body.tools.find(isSame)?.name ?? name, input);
};
export const bash = (command) => use("bash", { command });
export const write = (path, content) => use("write", { file_path: `/workspace/${path}`, content });
export const inOneTurn =
  (...steps) =>
  (request) =>
    steps.map((step) => (typeof step === "function" ? step(request) : step));
/** A reply that never ends. */
export const hang = () => ["Thinking it over.", holdUntil(new Promise(() => {}))];

/** All that a request holds, to search in. */
export const sent = (request) => JSON.stringify(request.body.messages);

export async function startRig() {
  const root = makeTempFolder();
  const agents = await obtainAgents(join(root, "programs"));
  const scripts = new Map();

  function respond(request) {
    if (!request.body.tools?.length) return "A side task.";
    const { steps, requests } = scripts.get(/Script (\d+)\./.exec(sent(request))[1]);
    const step = steps[requests.push(request) - 1];
    if (step === undefined) throw new Error(`The script has only ${steps.length} steps.`);
    return typeof step === "function" ? step(request) : step;
  }

  const model = await startFakeAnthropic({ keys: [KEY, OWN_KEY], respond });
  const server = await startServer({ slots: 0, env: { CW_LEASE_SECONDS: "120" } });
  const { api } = server;
  let runners = 0;
  let runner;

  const rig = {
    api,
    server,
    model,

    /** Has a runner with an empty folder take over. With `asItself` the server learns at once that the runs are lost. */
    async replaceRunner({ signal = "SIGTERM", asItself = false } = {}) {
      runner?.child.kill(signal);
      await runner?.exited;
      const [previous, folder] = [runners, ++runners].map((number) => join(root, `runner-${number}`));
      const filter = (path) =>
        basename(path) === "runner-id" || (statSync(path).isDirectory() && !/^(runs|clones)$/.test(basename(path)));
      if (asItself) cpSync(previous, folder, { recursive: true, filter });
      const args = ["runner", "--json", "--slots", "6", "--name", `runner-${runners}`, "--data-dir", folder];
      runner = server.spawnCw(args, { env: agents.env });
      await eventually(() => runner.stdout.includes("\n"));
    },

    /** Starts an initiative of one task, whose model answers its nth request with the nth of `steps`. */
    async start(harness, steps, { profile, files, task, secrets = {}, verifyCommand = "true", ...settings } = {}) {
      const name = String(scripts.size);
      const requests = [];
      scripts.set(name, { steps, requests });
      const repository = createRepository({ files, path: join(root, `repository-${name}`) });
      const body = { name, harness, ...agents.settings[harness], ...profile };
      const { id: profileId } = await api.call("POST /profiles", { body });
      const project = await api.call("POST /projects", {
        body: { name, path: repository.path, verifyCommand, profileId },
      });
      for (const [name, value] of Object.entries(secrets)) {
        await api.call("PUT /projects/{id}/secrets/{name}", { id: project.id, name, body: { value } });
      }
      const tasks = [{ key: "only", name: "Only", description: `Script ${name}.`, ...task }];
      const initiative = await createInitiative(api, project.id, { tasks, ...settings });
      return watch(api, { ...initiative, requests, repository });
    },

    async stop() {
      runner?.child.kill("SIGTERM");
      await runner?.exited;
      await Promise.all([server.stop(), model.close()]);
      removeFolder(root);
    },
  };
  await rig.replaceRunner();
  return rig;
}

function watch(api, initiative) {
  const { id, branch, repository } = initiative;
  const task = () => initiative.task("only");
  const agent = async () => api.call("GET /agents/{id}", { id: (await task()).agentId });
  const runs = async () => api.all("GET /runs", { query: { initiativeId: id, kind: "agent" } });

  /** Waits for something of the task, but not past the task's failure. */
  async function reach(find) {
    const { found, error } = await eventually(async () => {
      const now = await task();
      const found = await find(now);
      return (found || now.status === "failed") && { found, error: now.error };
    });
    if (!found) throw new Error(`The task failed: ${error}`);
    return found;
  }

  return {
    ...initiative,
    agent,
    runs,
    reaches: (status) => reach((now) => now.status === status && now),
    item: (topic) => reach(async () => (await initiative.inbox()).find((message) => message.topic === topic)),
    asked: (count) => reach(() => initiative.requests.length >= count),
    idle: () => reach(async () => (await runs()).every(({ status }) => status === "ended")),
    onAgent: async (action, body) => api.call(`POST /agents/{id}/${action}`, { id: (await agent()).id, body }),
    transcript: async () => api.all("GET /agents/{id}/transcript", { id: (await agent()).id }),
    merged: (file) => repository.read(branch, file),
    mergedFiles: () => repository.files(branch),
  };
}
