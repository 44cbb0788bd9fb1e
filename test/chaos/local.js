/** The stage in which `cw serve` and `cw runner` work through 40 tasks while a person meddles and replies go wrong. */
import assert from "node:assert/strict";
import { loadavg } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { formatSpend } from "../../core/text.ts";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { waitFor } from "../support/server.js";
import { badRepliesSent, checkSpend, nextBadReply } from "./bad-replies.js";
import { Cluster } from "./cluster.js";
import { Killer } from "./killer.js";
import { Meddler, OUTSIDE_SUBJECT } from "./meddler.js";
import { expectedText, fileOf, keyOf, nextMove, planOf, TASK_COUNT, taskKeyOf } from "./plan.js";
import { killUntil } from "./work.js";

const KEY = "made-up-model-key";
const TIMED_RESTARTS = 3;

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
  }
  return seconds;
}

/** Says whether the inbox item is one that this stage provokes, and answers it if it needs an answer. */
async function attendTo(api, { id, topic, title, options }) {
  // Nobody answers for an outage: the work must resume by itself.
  if (title === "The model API is not answering") return true;
  // What the meddler has caused.
  const response = topic === "approval" ? "approve" : options[0] === "restore" && "restore";
  if (response) await waitFor(() => api.call("POST /messages/{id}/response", { id, body: { response } }));
  return Boolean(response);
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

export async function runLocalStage(total, marker) {
  const kinds = ["tool host", "command", "verify", "workerd", "runner", "server"];
  const killer = new Killer({ total, steps: TASK_COUNT, kinds, targets: () => cluster.targets() });
  let isTiming = true;
  async function respond(request) {
    while (!request.signal.aborted && isTiming) await delay(50);
    await killer.holdBack(request);
    if (request.signal.aborted) return "Nobody is listening.";
    return nextBadReply() ?? nextMove(request, marker);
  }
  const model = await startFakeAnthropic({ keys: [KEY], respond });
  const cluster = await Cluster.start(marker);
  const { api, home, dataDir } = cluster.server;
  let survivors;
  console.log(`Data, kept if the stage fails: ${dataDir}`);
  try {
    const repository = createRepository({ path: join(home, "repository") });
    await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: model.url } });
    const meddler = await Meddler.start(marker);
    const body = { name: "Chaos", path: repository.path, verifyCommand: meddler.verifyCommand };
    const project = await api.call("POST /projects", { body });
    const initiative = await createInitiative(api, project.id, { ...planOf(marker), maxParallel: 5, budgetUsd: 1000 });
    meddler.watch({ api, project, initiative, repository, finishedTasks: () => killer.progress });
    const restartSeconds = await timeRestarts(cluster, model);
    killer.kills.server += TIMED_RESTARTS;
    isTiming = false;
    await cluster.startRunner();
    const isDone = ({ finishedTaskCount }) => finishedTaskCount === TASK_COUNT;
    const retries = await killUntil(isDone, { killer, initiative, isExpected: (item) => attendTo(api, item) });
    await checkOutcome(repository, initiative, model);
    await meddler.checkOutcome();
    await checkSpend(initiative);
    const meddling = Object.entries(meddler.counts).map(([kind, count]) => `${kind} ${count}`);
    const restarts = restartSeconds.map((seconds) => seconds.toFixed(1));
    console.log(`\n${killer.summary}, at load ${loadavg()[1].toFixed(1)}.`);
    console.log(`During merges: ${meddling.join(", ")}.`);
    console.log(`All ${TASK_COUNT} tasks are on the branch exactly once. The inbox asked for ${retries} retries.`);
    console.log(
      `${badRepliesSent()} replies were garbage or never ended. Spent ${formatSpend(await initiative.read())}.`,
    );
    console.log(`Seconds from a restart until an agent continued: ${restarts.join(", ")}.`);
  } finally {
    survivors = await cluster.stopProcesses();
    await model.close();
  }
  assert.deepEqual(survivors, [], "Processes were left behind.");
  assert.equal(furthestSetback(model), 0, "An agent repeated more than the turn in flight.");
  console.log("No process was left, and no agent repeated more than the turn in flight.");
  await cluster.server.stop();
  return killer.count;
}
