/** Takes seeds from a counter that it shares with other threads, and posts those that fail. */
import { writeSync } from "node:fs";
import { registerHooks } from "node:module";
import { parentPort, workerData } from "node:worker_threads";

const { nextSeed, lastSeed, maxFailures, bug } = workerData;

if (bug) registerHooks({ load: (url, context, nextLoad) => plant(url, nextLoad(url, context)) });

function plant(url, loaded) {
  if (!url.endsWith(`/${bug.file}`)) return loaded;
  return { ...loaded, source: String(loaded.source).replace(bug.from, () => bug.to) };
}

const { simulate } = await import("./world.js");
// Refusals are common, and their stacks dear. A replay has them.
Error.stackTraceLimit = 0;

for (let failures = 0; failures < maxFailures; ) {
  const seed = Atomics.add(nextSeed, 0, 1);
  if (seed > lastSeed) break;
  await simulate(seed).catch(({ name, message }) => {
    failures++;
    parentPort.postMessage({ seed, name, message });
  });
  // A busy thread's console is flushed only when it ends.
  if (seed % 10_000 === 0 && !bug) writeSync(1, `At seed ${seed}.\n`);
}
