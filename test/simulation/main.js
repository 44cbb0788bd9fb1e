import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import pLimit from "p-limit";
import { plantedBugs } from "./planted-bugs.js";

const USAGE = `npm run simulate -- [--seeds 100000] [--from 1]   run seeds on every core
npm run simulate -- --seed N                      replay one seed with its trace
npm run simulate -- --plant                       show the first seed that catches each planted bug`;

function readOptions() {
  const text = { type: "string" };
  try {
    const { values } = parseArgs({ options: { seeds: text, from: text, seed: text, plant: { type: "boolean" } } });
    const { plant, ...numbers } = values;
    for (const [name, value] of Object.entries(numbers)) {
      if (!/^[1-9]\d{0,8}$/.test(value)) throw new Error(`--${name} takes a whole number from 1.`);
      numbers[name] = Number(value);
    }
    return { seeds: 100_000, from: 1, plant, ...numbers };
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

/** Resolves with the failures, each of which is given to `onFailure` as it is found. */
async function runSeeds({ from, seeds }, { threads, onFailure, ...settings }) {
  const nextSeed = new Int32Array(new SharedArrayBuffer(4)).fill(from);
  const workerData = { nextSeed, lastSeed: from + seeds - 1, ...settings };
  const options = { workerData, resourceLimits: { maxYoungGenerationSizeMb: 128 } };
  const failures = [];
  const run = () => {
    const worker = new Worker(new URL("seed-worker.js", import.meta.url), options);
    worker.on("message", (failure) => {
      failures.push(failure);
      onFailure?.(failure);
    });
    return once(worker, "exit");
  };
  await Promise.all(Array.from({ length: threads }, run));
  return failures;
}

async function search(options) {
  const onFailure = ({ seed, message }) => console.log(`Seed ${seed}: ${message}`);
  const failures = await runSeeds(options, { threads: availableParallelism(), maxFailures: 25, onFailure });
  if (failures.length > 0) console.log(`Replay one with: npm run simulate -- --seed ${failures[0].seed}`);
  else {
    const { user, system } = process.cpuUsage();
    const cpuMs = ((user + system) / 1000 / options.seeds).toFixed(1);
    console.log(`${options.seeds} seeds passed in ${Math.round(process.uptime())} s, at ${cpuMs} ms of CPU each.`);
  }
  return failures.length === 0;
}

async function replay({ seed }) {
  const { simulate } = await import("./world.js");
  await simulate(seed, console.log);
  console.log(`Seed ${seed} passed.`);
  return true;
}

async function plantBugs(options) {
  const caught = await pLimit(availableParallelism()).map(plantedBugs, async (bug) => {
    const [failure] = await runSeeds(options, { threads: 1, maxFailures: 1, bug });
    console.log(`${bug.name}\n  ${failure ? `caught by seed ${failure.seed}: ${failure.message}` : "NOT CAUGHT"}`);
    return failure;
  });
  console.log(`${caught.filter(Boolean).length} of ${plantedBugs.length} planted bugs were caught.`);
  return caught.every(Boolean);
}

const options = readOptions();
const command = options.seed ? replay : options.plant ? plantBugs : search;
process.exitCode = (await command(options)) ? 0 : 1;
