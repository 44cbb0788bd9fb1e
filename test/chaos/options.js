import { parseArgs } from "node:util";

/** Each stage's share of the kills. */
const SHARES = { local: 0.6, "pull-request": 0.2, containers: 0.2 };
const DEFAULT_KILLS = 60;
/** Enough for each stage to have some, and for the restarts that the local one times. */
const MIN_KILLS = 5;

const USAGE = `npm run chaos -- [--kills ${DEFAULT_KILLS}] [--stage ${Object.keys(SHARES).join("|")}]`;

function read() {
  const { kills = DEFAULT_KILLS, stage } = parseArgs({
    options: { kills: { type: "string" }, stage: { type: "string" } },
  }).values;
  if (!/^\d{1,5}$/.test(kills) || kills < MIN_KILLS) throw new Error(`--kills takes a whole number from ${MIN_KILLS}.`);
  if (stage !== undefined && !Object.hasOwn(SHARES, stage)) throw new Error(`There is no stage "${stage}".`);
  if (stage) return { [stage]: Number(kills) };
  const others = Object.entries(SHARES)
    .slice(1)
    .map(([name, share]) => [name, Math.floor(kills * share)]);
  return { local: others.reduce((left, [, count]) => left - count, Number(kills)), ...Object.fromEntries(others) };
}

/** By stage, how many kills it is to deliver. A stage that is not to run is left out. */
export function killsByStage() {
  try {
    return read();
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}
