/** A row is `{ work, product }` and, where they apply, `baseline`, `ratio`, `target` and `met`. */
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { root } from "../../scripts/bundles.js";

const PAGE = join(root, "docs/reference/performance.md");
const FIGURES = /(?<=<!-- figures -->\n).*?(?=<!-- end of figures -->)/s;
const COLUMNS = ["Name", "Work", "Baseline", "Coxswain", "Ratio", "Target", "Result"];

const resultOf = ({ met }) => (met === undefined ? "" : met ? "met" : "missed");
const tableLine = (cells) => `| ${cells.map((cell) => cell ?? "").join(" | ")} |`;

export function hardware() {
  const git = execFileSync("git", ["--version"], { encoding: "utf8" }).trim().replace(" version", "");
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  return `${availableParallelism()} cores (${cpus()[0]?.model}), ${memory}, ${type()}, Node ${process.versions.node}, ${git}`;
}

export function describeRow(row) {
  const { work, baseline, product, ratio, target } = row;
  const figures = [baseline, `Coxswain: ${product}`, ratio, target && `target: ${target}`].filter(Boolean);
  return `${resultOf(row).toUpperCase().padEnd(7)}${work}\n         ${figures.join("  |  ")}`;
}

/** Replaces one comparison's rows in the page's table, and keeps the others. */
export function writeFigures(name, rows, order) {
  const page = readFileSync(PAGE, "utf8");
  const old = FIGURES.exec(page)?.[0].split("\n");
  if (!old) throw new Error("docs/reference/performance.md has lost the marks around its figures.");
  const fresh = rows.map((row) =>
    tableLine([`\`${name}\``, row.work, row.baseline, row.product, row.ratio, row.target, resultOf(row)]),
  );
  const lines = order.flatMap((each) =>
    each === name ? fresh : old.filter((line) => line.startsWith(`| \`${each}\``)),
  );
  const table = [tableLine(COLUMNS), tableLine(COLUMNS.map(() => "---")), ...lines].join("\n");
  writeFileSync(
    PAGE,
    page.replace(FIGURES, () => `\n${table}\n\nMeasured on ${hardware()}.\n\n`),
  );
}
