/** Shows that the simulation can fail, by running it on production code into which one bug at a time has been put. */
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import pLimit from "p-limit";
import { runSeeds } from "./seeds.js";

/** These come from a replacement that no longer fits the code around it, and say nothing of the checks. */
const SLIPS = ["ReferenceError", "SyntaxError", "TypeError"];

/** Why the bug cannot be put into today's source, or undefined if it can. */
export function misfitOf({ file, from }) {
  const url = new URL(`../../${file}`, import.meta.url);
  if (!existsSync(url)) return `${file} does not exist.`;
  const count = readFileSync(url, "utf8").split(from).length - 1;
  return count === 1 ? undefined : `${file} has this ${count} times, and must have it once: ${from}`;
}

/** Resolves with `{ isCaught, account }`. */
export async function tryBug(bug, range) {
  const stale = (reason) => ({ isCaught: false, account: `NO LONGER APPLIES: ${reason}` });
  const misfit = misfitOf(bug);
  if (misfit) return stale(misfit);
  const [failure] = await runSeeds(range, { threads: 1, maxFailures: 1, bug }).catch((error) => [
    { name: "SyntaxError", message: error.message },
  ]);
  if (!failure) return { isCaught: false, account: `NOT CAUGHT by seeds ${range.first} to ${range.last}` };
  const { seed, name, message } = failure;
  if (SLIPS.includes(name)) return stale(message);
  const { simulate } = await import("./world.js");
  return simulate(seed).then(
    () => ({ isCaught: true, account: `caught by seed ${seed}: ${message}` }),
    (error) => ({ isCaught: false, account: `NOT CAUGHT: seed ${seed} fails without it too: ${error.message}` }),
  );
}

/** Says whether every bug was caught. */
export async function plantBugs(bugs, range) {
  const caught = await pLimit(availableParallelism()).map(bugs, async (bug) => {
    const { isCaught, account } = await tryBug(bug, range);
    console.log(`${bug.name}\n  ${account}`);
    return isCaught;
  });
  console.log(`${caught.filter(Boolean).length} of ${bugs.length} planted bugs were caught.`);
  return caught.every(Boolean);
}
