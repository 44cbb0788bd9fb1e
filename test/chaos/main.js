/** `npm run chaos`: kills real processes at random while a 40-task plan runs and a person meddles, and then looks at what came out. */
import assert from "node:assert/strict";
import { randomBytes, randomInt } from "node:crypto";
import { loadavg } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { formatSpend } from "../../core/text.ts";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { waitFor } from "../support/server.js";
import { badRepliesSent, checkSpend, nextBadReply } from "./bad-replies.js";
import { Cluster } from "./cluster.js";
import { Meddler, OUTSIDE_SUBJECT } from "./meddler.js";
import { expectedText, fileOf, keyOf, nextMove, planOf, TASK_COUNT, taskKeyOf } from "./plan.js";

const KEY = "made-up-model-key";
const KILLS = Number(parseArgs({ options: { kills: { type: "string", default: "60" } } }).values.kills);
const TIMED_RESTARTS = 3;
const MAX_MS_WITHOUT_PROGRESS = 10 * 60_000;

const marker = `chaos${randomBytes(6).toString("hex")}`;
const kills = { "tool host": 0, command: 0, verify: 0, workerd: 0, runner: 0, server: 0 };
const killCount = () => Object.values(kills).reduce((sum, count) => sum + count);
let finishedTasks = 0;
let isTiming = true;

/** The kills are spread over the plan: the killer waits for finished tasks, and the model waits for kills. */
const killsDueAt = (tasks) => Math.min(KILLS, Math.ceil((tasks * KILLS) / (TASK_COUNT - 1)));

async function respond(request) {
  while (!request.signal.aborted && (isTiming || killCount() < killsDueAt(finishedTasks))) await delay(50);
  if (request.signal.aborted) return "Nobody is listening.";
  return nextBadReply() ?? nextMove(request, marker);
}

/** Seconds from launching the server again until an agent that it was running calls the model. */
async function timeRestarts(cluster, model) {
  const seconds = [];
  const waiting = () => model.requests.filter(({ prompt, signal }) => prompt && !signal.aborted);
  while (seconds.length < TIMED_RESTARTS) {
    // Both of the first agents, since after a back-off only one of them may get a slot again.
    await waitFor(() => waiting().length > 1);
    const before = waiting();
    const launchedAt = await cluster.restartServer();
    const continues = (request) => !before.includes(request) && before.map(taskKeyOf).includes(taskKeyOf(request));
    await waitFor(() => waiting().some(continues), { intervalMs: 10 });
    seconds.push((performance.now() - launchedAt) / 1000);
    kills.server++;
  }
  isTiming = false;
  return seconds;
}

/** Lies in wait for the kind that has fewest kills, since the server is always there and a command seldom is. */
async function killSomething(cluster) {
  const [wanted] = Object.keys(kills).sort((a, b) => kills[a] - kills[b]);
  const findWanted = () => cluster.targets().find(([kind]) => kind === wanted);
  const [kind, kill] = await waitFor(findWanted, { timeoutMs: 5000, intervalMs: 200 }).catch(() => {
    const targets = cluster.targets();
    return targets[randomInt(targets.length)];
  });
  if (!(await kill())) return;
  kills[kind]++;
  console.log(`Kill ${killCount()}, with ${finishedTasks} tasks finished: ${kind}`);
}

/** Returns how often the inbox asked for a retry, which it may do only after eight crashes in a row. */
async function killUntilDone(cluster, initiative) {
  let retries = 0;
  for (let progressAt = Date.now(); finishedTasks < TASK_COUNT; await delay(randomInt(200, 2000))) {
    const { finishedTaskCount } = await waitFor(initiative.read);
    if (finishedTaskCount > finishedTasks) progressAt = Date.now();
    finishedTasks = finishedTaskCount;
    assert(Date.now() - progressAt < MAX_MS_WITHOUT_PROGRESS, "The plan has stalled.");
    for (const { id, topic, title, body, options } of await waitFor(initiative.inbox)) {
      // Nobody answers for an outage: the work must resume by itself.
      if (topic === "review" || title === "The model API is not answering") continue;
      // What the meddler has caused.
      const response = topic === "approval" ? "approve" : options[0] === "restore" && "restore";
      if (response) {
        await waitFor(() => cluster.server.api.call("POST /messages/{id}/response", { id, body: { response } }));
        continue;
      }
      assert.match(body, /broke off 8 times in a row/, `The inbox says: ${title}\n${body}`);
      await initiative.respond(topic, "retry");
      retries++;
    }
    if (killCount() < killsDueAt(finishedTasks + 3)) await killSomething(cluster);
  }
  return retries;
}

async function checkOutcome(repository, initiative, model) {
  const { branch } = initiative;
  const keys = Array.from({ length: TASK_COUNT }, (_, index) => keyOf(index));
  const subjects = repository.subjects(`main..${branch}`).filter((subject) => subject !== OUTSIDE_SUBJECT);
  assert.deepEqual(subjects.sort(), keys, "Each task must have exactly one commit.");
  assert.deepEqual(repository.files(branch), ["README.md", ...keys.map(fileOf)]);
  for (const key of keys) {
    assert.equal(repository.read(branch, fileOf(key)), expectedText(key));
    const { status, commitSha, attempts } = await initiative.task(key);
    assert.equal(commitSha, repository.git("log", "--format=%H", branch, "--", fileOf(key)));
    assert.deepEqual({ key, status, attempts }, { key, status: "completed", attempts: 0 });
  }
  assert.equal(repository.git("fsck", "--strict", "--no-dangling"), "");
  assert.equal(repository.git("status", "--short", "--branch"), "## main");
  assert.equal((await initiative.read()).verified, true);
  assert.deepEqual(
    model.requests.filter(({ rejection }) => rejection),
    [],
  );
}

/** How many turns an agent went back at most. Asking again for the turn in flight is 0. */
function furthestSetback(model) {
  const reached = new Map();
  let setback = 0;
  for (const request of model.requests.filter(({ prompt }) => prompt)) {
    setback = Math.max(setback, (reached.get(taskKeyOf(request)) ?? 0) - request.turn);
    reached.set(taskKeyOf(request), request.turn);
  }
  return setback;
}

const model = await startFakeAnthropic({ keys: [KEY], respond });
const cluster = await Cluster.start(marker);
const { api, home, dataDir } = cluster.server;
let survivors;
console.log(`Data, kept if the run fails: ${dataDir}`);
try {
  const repository = createRepository({ path: join(home, "repository") });
  await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: model.url } });
  const meddler = await Meddler.start(marker);
  const body = { name: "Chaos", path: repository.path, verifyCommand: meddler.verifyCommand };
  const project = await api.call("POST /projects", { body });
  const initiative = await createInitiative(api, project.id, { ...planOf(marker), maxParallel: 5, budgetUsd: 1000 });
  meddler.watch({ api, project, initiative, repository, finishedTasks: () => finishedTasks });
  const restartSeconds = await timeRestarts(cluster, model);
  await cluster.startRunner();
  const retries = await killUntilDone(cluster, initiative);
  await checkOutcome(repository, initiative, model);
  await meddler.checkOutcome();
  await checkSpend(initiative);
  const { spentUsd, estimatedUsd } = await initiative.read();
  const load = loadavg()[1].toFixed(1);
  const kinds = Object.entries(kills).map(([kind, count]) => `${kind} ${count}`);
  console.log(`\n${killCount()} kills (${kinds.join(", ")}) in ${Math.round(process.uptime())} s, at load ${load}.`);
  console.log(
    `During merges: ${Object.entries(meddler.counts)
      .map(([kind, count]) => `${kind} ${count}`)
      .join(", ")}.`,
  );
  console.log(`All ${TASK_COUNT} tasks are on the branch exactly once. The inbox asked for ${retries} retries.`);
  console.log(
    `${badRepliesSent()} replies were garbage or never ended. Spent ${formatSpend({ spentUsd, estimatedUsd })}.`,
  );
  console.log(
    `Seconds from a restart until an agent continued: ${restartSeconds.map((s) => s.toFixed(1)).join(", ")}.`,
  );
} finally {
  survivors = await cluster.stopProcesses();
  await model.close();
}
assert.deepEqual(survivors, [], "Processes were left behind.");
assert.equal(furthestSetback(model), 0, "An agent repeated more than the turn in flight.");
console.log("No process was left, and no agent repeated more than the turn in flight.");
await cluster.server.stop();
