/** One real `cw serve` for a test file, with a fake model that has a script for each task. */
import { join } from "node:path";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { agentTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";

export const MODEL_KEY = "made-up-model-key";
export const bash = (command) => toolCall("bash", { command });

export function useRig(serverOptions) {
  const scripts = new Map();
  const rig = {
    /** An agent's task. The repair task's script goes under the key `repair`. */
    task(key, script, fields) {
      scripts.set(key, script);
      return agentTask(key, fields);
    },
    requestsOf: (key) => rig.model.requests.filter((request) => request.prompt && keyOf(request) === key),
    async addProject({ files, ...settings } = {}) {
      const repository = createRepository({ files });
      const body = { name: "Sample", path: repository.path, ...settings };
      return { repository, project: await rig.api.call("POST /projects", { body }) };
    },
    async start({ repository, project }, tasks, settings) {
      const initiative = await createInitiative(rig.api, project.id, { tasks, ...settings });
      const query = { initiativeId: initiative.id };
      return {
        ...initiative,
        show: (file) => repository.read(initiative.branch, file),
        commits: () => repository.subjects(`main..${initiative.branch}`),
        runs: (kind) => rig.api.all("GET /runs", { query: { ...query, kind, order: "asc" } }),
      };
    },
    /** Lasts for the test. */
    async startRunner(name, { url = rig.server.url, token = rig.server.token } = {}) {
      const args = ["runner", "--json", "--name", name, "--slots", "2", "--data-dir", join(rig.server.home, name)];
      const runner = rig.server.spawnCw(args, { env: { CW_URL: url, CW_TOKEN: token } });
      onTestFinished(async () => {
        runner.child.kill("SIGTERM");
        await runner.exited;
      });
      await waitFor(() => runner.stdout.includes("\n"));
      return runner;
    },
  };
  beforeAll(async () => {
    const respond = (request) => scripts.get(keyOf(request))(request);
    rig.model = await startFakeAnthropic({ keys: [MODEL_KEY], respond });
    rig.server = await startServer(serverOptions);
    rig.api = rig.server.api;
    await rig.api.call("POST /accounts", { body: { name: "fake", apiKey: MODEL_KEY, baseUrl: rig.model.url } });
  });
  afterAll(async () => {
    await rig.server?.stop();
    await rig.model?.close();
  });
  return rig;
}

const keyOf = ({ prompt }) => /<task>\nDo (\S+)\.\n/.exec(prompt)?.[1] ?? "repair";
