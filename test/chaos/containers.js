/** The stage in which every run has a container, on a host where containers vanish and capacity comes and goes. */
import assert from "node:assert/strict";
import { randomInt } from "node:crypto";
import { join } from "node:path";
import { processTree } from "../cli/helpers.js";
import { startHostedServer } from "../support/cloudflare/hosted-server.js";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { makeTempFolder, removeFolder } from "../support/folders.js";
import { createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { waitFor } from "../support/server.js";
import { Killer } from "./killer.js";
import { nextMove, verifyCommandOf } from "./plan.js";
import { checkWork, killUntil, SHORT_TASK_COUNT, shortPlanOf } from "./work.js";

const KEY = "made-up-model-key";
const MODEL_HOST = "https://model.example.com";
const MAX_CONTAINERS = 3;
const REFUSES_EVERY_NTH_START = 5;

/** Only the host's own containers, and the workerd that this process has started, are ever killed. */
function targetsOn(host, api) {
  const oneOf = (kind) => {
    const running = host.running().filter((container) => container.kind === kind);
    const container = running[randomInt(running.length || 1)];
    return container && (() => container.vanish().then(() => true));
  };
  const workerd = processTree(process.pid).find(
    ({ parent, args }) => parent === process.pid && /workerd serve/.test(args),
  );
  const killWorkerd = () => process.kill(workerd.pid, "SIGKILL") && waitFor(() => api.call("GET /status"));
  const targets = {
    "run's container": oneOf("run"),
    "verify's container": oneOf("check"),
    workerd: workerd && killWorkerd,
  };
  return Object.entries(targets).filter(([, kill]) => kill);
}

export async function runContainersStage(total, marker) {
  const kinds = ["run's container", "verify's container", "workerd"];
  const killer = new Killer({ total, steps: SHORT_TASK_COUNT, kinds, targets: () => targetsOn(host, api) });
  const respond = (request) => killer.holdBack(request).then(() => nextMove(request, marker));
  const model = await startFakeAnthropic({ keys: [KEY], respond });
  const settings = { CW_MAX_CONTAINERS: String(MAX_CONTAINERS), CW_RATE_LIMIT: "1000000" };
  const server = await startHostedServer({ settings, hosts: { [MODEL_HOST]: { url: model.url } } });
  const { host } = server;
  const { api } = await server.createWorkspace();
  const folder = makeTempFolder();
  let starts = 0;
  host.hasCapacity = () => ++starts % REFUSES_EVERY_NTH_START !== 0;
  try {
    const repository = createRepository({ path: join(folder, "repository") });
    await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: MODEL_HOST } });
    const body = { name: "Chaos", url: server.repositoryUrl(repository), verifyCommand: verifyCommandOf(marker) };
    const project = await api.call("POST /projects", { body });
    const tasks = shortPlanOf(marker);
    const initiative = await createInitiative(api, project.id, { tasks, budgetUsd: 1000 });
    // An item about a runner tells of a long wait for a container, and goes away by itself.
    await killUntil(({ mode }) => mode === "review", {
      killer,
      initiative,
      isExpected: ({ topic }) => topic === "runner",
    });
    await checkWork(
      repository,
      initiative.branch,
      tasks.map(({ key }) => key),
      initiative,
    );
    assert.equal((await initiative.read()).verified, true);
    // A container that is left running is billed, and so is one that only its inactivity timeout stops.
    await waitFor(() => host.running().length === 0, { timeoutMs: 120_000 });
    assert.deepEqual(
      host.containers.filter(({ wasInactive }) => wasInactive).map(({ name }) => name),
      [],
    );
  } finally {
    await server.stop();
    await model.close();
    removeFolder(folder);
  }
  console.log(`\n${killer.summary}, and ${host.refused.length} starts refused for lack of capacity.`);
  console.log(
    `All ${SHORT_TASK_COUNT} tasks are on the branch once, and all ${host.containers.length} containers have stopped.`,
  );
  return killer.count;
}
