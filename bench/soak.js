import { setTimeout as delay } from "node:timers/promises";
import { commandTask, createInitiative } from "../test/support/initiatives.js";
import { createRepository } from "../test/support/repository.js";
import { waitFor } from "../test/support/server.js";
import { amount, compare, percentile, range, sum } from "./support/figures.js";
import { addProject, openSocket } from "./support/initiatives.js";
import { processTree, residentMb } from "./support/processes.js";
import { simulateRunner } from "./support/simulated-runner.js";

const RUNNERS_EACH = 10;
const SUBSCRIBERS_EACH = 5;
/** More than twenty minutes' worth, so that the load is the same at the end as at the start. */
const TASKS_EACH = 600;
const MINUTES = 20;
const BASELINE_MINUTE = 5;
const MAX_GROWTH = 1.02;

/** Follows the events from the present on, and counts each that is not the next in order. */
async function subscribe(rig, server, initiative, delaysMs) {
  const lastSeq = async () => (await initiative.call("GET /events", { query: { limit: 1 } })).total;
  const subscriber = { seq: await lastSeq(), faults: 0, missing: async () => (await lastSeq()) - subscriber.seq };
  const url = server.api.url("GET /initiatives/{id}/events", { id: initiative.id, query: { after: subscriber.seq } });
  const socket = await openSocket(server, url, ({ seq, timestamp }) => {
    if (seq !== subscriber.seq + 1) subscriber.faults++;
    subscriber.seq = seq;
    delaysMs.push(Date.now() - Date.parse(timestamp));
  });
  rig.atEnd(() => socket.terminate());
  return subscriber;
}

/** Works for 2 to 9 heartbeats, of which every other one carries output, or until the time is over. */
async function work(run, beats, over) {
  for (const beat of range(beats)) {
    await delay(run.spec.heartbeatMs, null, { signal: over }).catch(() => {});
    if (over.aborted) break;
    await (beat % 2 === 0 ? run.heartbeat() : run.say(`Step ${beat} of ${run.key}.`));
  }
  if (!over.aborted) await run.finish();
}

export default async function soak(rig) {
  const secondsEachMinute = rig.size(60, 1);
  const seconds = MINUTES * secondsEachMinute;
  const server = await rig.serve(0);
  const projectId = await addProject(server, createRepository({ path: rig.folder() }));
  const tasks = range(rig.size(TASKS_EACH, 20)).map((index) => commandTask(`t${index}`));
  const [initiatives, subscribers, delaysMs, errors, memoryMb] = [[], [], [], [], []];
  for (const _ of range(rig.size(20, 1))) {
    const initiative = await createInitiative(server.api, projectId, { tasks, maxParallel: RUNNERS_EACH });
    initiatives.push(initiative);
    for (const _ of range(SUBSCRIBERS_EACH)) subscribers.push(await subscribe(rig, server, initiative, delaysMs));
  }

  const over = new AbortController();
  let runs = 0;
  const runner = { work: (run) => work(run, 2 + (runs++ % 8), over.signal), onError: (error) => errors.push(error) };
  const runners = initiatives.length * RUNNERS_EACH;
  for (const _ of range(runners)) await simulateRunner(rig, server, runner);
  for (const _ of range(seconds)) {
    await delay(1000);
    memoryMb.push(residentMb(processTree(server.pid)));
  }
  over.abort();

  const missing = async () => sum(await Promise.all(subscribers.map((subscriber) => subscriber.missing())));
  const lost = await waitFor(async () => (await missing()) === 0, { timeoutMs: 10_000 }).then(() => 0, missing);
  const faults = lost + sum(subscribers.map((subscriber) => subscriber.faults));
  if (errors.length > 0) throw new Error(`${errors.length} runs failed.`, { cause: errors[0] });
  const finished = sum(await Promise.all(initiatives.map(async ({ read }) => (await read()).finishedTaskCount)));
  const minute = (number) => memoryMb.slice((number - 1) * secondsEachMinute, number * secondsEachMinute);
  const memory = { baseline: minute(BASELINE_MINUTE), product: minute(MINUTES), unit: "MB", limit: MAX_GROWTH };
  return [
    {
      work: `${runners} runners, ${initiatives.length} initiatives, ${subscribers.length} subscribers, ${seconds} s`,
      product: `${faults} of ${delaysMs.length} deliveries lost or out of order; ${finished} tasks merged`,
      target: "none lost or out of order",
      met: faults === 0,
    },
    { work: "Delay from decision to subscriber, p95", product: amount(percentile(delaysMs, 0.95), "ms") },
    compare({ work: `The server's memory in minute ${MINUTES}`, against: `minute ${BASELINE_MINUTE}`, ...memory }),
  ];
}
