import { Random } from "../test/simulation/random.js";
import { range, sum } from "./support/figures.js";
import { denseGraph, prerequisitesIn, realGraphs } from "./support/graphs.js";
import { coxswainScheduler, firstInFirstOut, scheduleLength } from "./support/schedulers.js";

const LIMIT = 1.1;

/** Both schedules' lengths as multiples of the lower bound. The durations, which neither knows, are 1 to 10. */
function simulate(phases, slots, random) {
  const prerequisites = prerequisitesIn(phases);
  const durations = new Map([...prerequisites.keys()].map((key) => [key, 10 ** random.fraction()]));
  const longestChain = scheduleLength(firstInFirstOut(prerequisites), durations, Number.POSITIVE_INFINITY);
  const bound = Math.max(longestChain, sum([...durations.values()]) / slots);
  return {
    fifo: scheduleLength(firstInFirstOut(prerequisites), durations, slots) / bound,
    ours: scheduleLength(coxswainScheduler(phases, slots), durations, slots) / bound,
  };
}

function rowFor(kind, graphs, slots, draws, random) {
  const results = graphs.flatMap((phases) => range(draws).map(() => simulate(phases, slots, random)));
  const mean = (side) => sum(results.map((result) => result[side])) / results.length;
  return {
    work: `Schedule length, ${graphs.length} ${kind}, ${slots} slots`,
    baseline: `the lower bound; first-in-first-out is ${mean("fifo").toFixed(3)}×`,
    product: `worst ${Math.max(...results.map(({ ours }) => ours)).toFixed(2)}×`,
    ratio: `${mean("ours").toFixed(3)}×`,
    target: `at most ${LIMIT}× on average`,
    met: mean("ours") <= LIMIT,
  };
}

export default async function schedule(rig) {
  const random = new Random(1);
  const families = {
    "real plans": await realGraphs(),
    "dense random graphs": range(rig.size(10, 2)).map(() => denseGraph(random)),
  };
  return Object.entries(families)
    .filter(([, graphs]) => graphs.length > 0)
    .flatMap(([kind, graphs]) => [4, 16].map((slots) => rowFor(kind, graphs, slots, rig.size(3, 1), random)));
}
