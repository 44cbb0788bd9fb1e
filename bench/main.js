// Runs each comparison, baseline and product side by side, and prints medians and ratios against the targets.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../scripts/bundles.js";
import { describeRow, hardware, writeFigures } from "./support/report.js";
import { createRig } from "./support/rig.js";

/** Each is a file here whose default export takes a rig and returns rows. */
const COMPARISONS = [
  ...["dependent-tasks", "batched-merges", "broken-task", "first-request", "turn-overhead", "agent-memory"],
  ...["schedule", "many-tasks", "call-depth", "large-repository", "checkpoint-storage", "soak", "web-app"],
];

const USAGE = `Usage: npm run bench -- [name...] [options]

  --repo PATH   the git repository to work on (default: this one); it is cloned, never changed
  --write       put the figures that were measured in docs/reference/performance.md
  --quick       tiny sizes, to see that the benchmarks run; the figures mean nothing

Names: ${COMPARISONS.join(", ")}`;

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = { repo: { type: "string" }, write: { type: "boolean" }, quick: { type: "boolean" } };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
const unknown = positionals.find((name) => !COMPARISONS.includes(name));
if (unknown) refuse(`There is no comparison "${unknown}".`);
if (values.write && values.quick) refuse("Figures from --quick are not worth writing.");
const repository = values.repo ? resolve(process.env.INIT_CWD ?? ".", values.repo) : root;

let rig;
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => rig.close().finally(() => process.exit(130)));

console.log(hardware());
for (const name of positionals.length > 0 ? positionals : COMPARISONS) {
  const startedAt = performance.now();
  rig = createRig({ repository, quick: values.quick });
  console.log(`\n${name}`);
  try {
    const rows = await (await import(`./${name}.js`)).default(rig);
    for (const row of rows) console.log(`  ${describeRow(row)}`);
    if (rows.some((row) => row.met === false)) process.exitCode = 1;
    if (values.write) writeFigures(name, rows, COMPARISONS);
  } catch (error) {
    console.error("  FAILED", error);
    process.exitCode = 1;
  }
  await rig.close();
  console.log(`  (${Math.round((performance.now() - startedAt) / 1000)} s)`);
}
process.exit();
