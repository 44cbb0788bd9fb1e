import { once } from "node:events";
import { Worker } from "node:worker_threads";

/** Runs a range of seeds in threads. Resolves with the failures, each of which is given to `onFailure` as it is found. */
export async function runSeeds({ first, last }, { threads, onFailure, ...settings }) {
  const nextSeed = new Int32Array(new SharedArrayBuffer(4)).fill(first);
  const workerData = { nextSeed, lastSeed: last, ...settings };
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
