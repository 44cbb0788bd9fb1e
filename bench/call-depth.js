import { startHostedServer } from "../test/support/cloudflare/hosted-server.js";
import { commandTask, createInitiative } from "../test/support/initiatives.js";
import { createRepository } from "../test/support/repository.js";
import { openRun } from "../test/support/scripted-runner.js";
import { waitFor } from "../test/support/server.js";
import { range } from "./support/figures.js";
import { openSocket } from "./support/initiatives.js";
import { fetchAgainIfClosed } from "./support/rig.js";

const LIMIT = 8;
const PATIENCE = { timeoutMs: 5 * 60_000 };

/** The tasks start together when a runner with a slot for each connects. They then finish, merge and are deleted. */
async function deepestCall(rig, initiativeCount, tasksEach) {
  const server = await startHostedServer({ settings: { CW_RATE_LIMIT: "1000000", CW_LEASE_SECONDS: "300" } });
  rig.atEnd(server.stop);
  const { api, token } = await server.createWorkspace();
  const url = server.repositoryUrl(createRepository({ path: rig.folder() }));
  const project = await api.call("POST /projects", { body: { name: "Bench", url } });
  const tasks = range(tasksEach).map((index) => commandTask(`t${index}`));
  for (const _ of range(initiativeCount)) await createInitiative(api, project.id, { tasks, maxParallel: tasksEach });

  const slots = initiativeCount * tasksEach;
  const allStarted = Promise.withResolvers();
  const failed = Promise.withResolvers();
  let started = 0;
  async function take(offer) {
    const run = await openRun((path, init) => fetchAgainIfClosed(server.url + path, init), offer);
    if (run.job.kind === "integration") return run.land();
    if (++started === slots) allStarted.resolve();
    await allStarted.promise;
    await run.finish();
  }
  const socket = await openSocket({ token }, api.url("GET /runners/connect"), (notice) => {
    if (notice.type === "offer") take(notice).catch(failed.reject);
  });
  const ids = { runnerId: crypto.randomUUID(), bootId: crypto.randomUUID() };
  socket.send(JSON.stringify({ type: "hello", ...ids, name: "simulated", slots, sandbox: null }));
  const completed = async () => (await api.call("GET /tasks", { query: { status: "completed", limit: 1 } })).total;
  await Promise.race([waitFor(async () => (await completed()) === slots, PATIENCE), failed.promise]);
  await api.call("DELETE /workspace", { query: { confirm: "Test" } });
  return (await server.callDepth()).deepest;
}

export default async function callDepth(rig) {
  const count = rig.size(200, 20);
  const rows = [];
  for (const initiativeCount of [1, 20]) {
    const deepest = await deepestCall(rig, initiativeCount, count / initiativeCount);
    const where = initiativeCount === 1 ? "one initiative" : `${initiativeCount} initiatives`;
    const work = `Deepest call between objects, ${count} tasks of ${where} starting together`;
    rows.push({ work, product: String(deepest), target: `at most ${LIMIT}`, met: deepest <= LIMIT });
  }
  return rows;
}
