import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { plantedBugs } from "./planted-bugs.js";
import { plantBugs } from "./planting.js";
import { runSeeds } from "./seeds.js";

const USAGE = `npm run simulate -- [--seeds 100000]        run that many seeds on every core, from 1 or from --from N
npm run simulate -- --seeds 100001-300000   run a range of seeds
npm run simulate -- --seed N                replay one seed with its trace
npm run simulate -- --plant [WORDS]         show the first seed that catches each planted bug, or those with WORDS in their name`;

const DEFAULT_SEEDS = 100_000;
/** Several times what any planted bug needs, and few enough that one which is missed does not hold up CI. */
const DEFAULT_SEEDS_EACH_BUG = 10_000;

function wholeNumber(name, text) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new Error(`--${name} takes whole numbers from 1.`);
  return Number(text);
}

function readRange({ seeds, from, plant }) {
  const [, start, end] = /^(.+)-(.+)$/.exec(seeds) ?? [];
  if (start === undefined) {
    const first = wholeNumber("from", from ?? 1);
    return { first, last: first + wholeNumber("seeds", seeds ?? (plant ? DEFAULT_SEEDS_EACH_BUG : DEFAULT_SEEDS)) - 1 };
  }
  if (from !== undefined) throw new Error("A range of seeds has its own start, so it takes no --from.");
  const [first, last] = [start, end].map((text) => wholeNumber("seeds", text));
  if (last < first) throw new Error(`The range ${seeds} ends before it starts.`);
  return { first, last };
}

function readCommand() {
  const text = { type: "string" };
  const options = { seeds: text, from: text, seed: text, plant: { type: "boolean" } };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const words = positionals.join(" ").toLowerCase();
    if (words && !values.plant) throw new Error(`Only --plant takes words, such as "${words}".`);
    if (values.seed !== undefined) return replay.bind(null, wholeNumber("seed", values.seed));
    if (!values.plant) return search.bind(null, readRange(values));
    const bugs = plantedBugs.filter(({ name }) => name.toLowerCase().includes(words));
    if (bugs.length === 0) throw new Error(`No planted bug has "${words}" in its name.`);
    return plantBugs.bind(null, bugs, readRange(values));
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

async function search({ first, last }) {
  const onFailure = ({ seed, message }) => console.log(`Seed ${seed}: ${message}`);
  const failures = await runSeeds({ first, last }, { threads: availableParallelism(), maxFailures: 25, onFailure });
  if (failures.length > 0) console.log(`Replay one with: npm run simulate -- --seed ${failures[0].seed}`);
  else {
    const { user, system } = process.cpuUsage();
    const cpuMs = ((user + system) / 1000 / (last - first + 1)).toFixed(1);
    console.log(`Seeds ${first} to ${last} passed in ${Math.round(process.uptime())} s, at ${cpuMs} ms of CPU each.`);
  }
  return failures.length === 0;
}

async function replay(seed) {
  const { simulate } = await import("./world.js");
  await simulate(seed, console.log);
  console.log(`Seed ${seed} passed.`);
  return true;
}

process.exitCode = (await readCommand()()) ? 0 : 1;
