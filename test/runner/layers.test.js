import { globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** Lowest first. The files directly in `runner/` lie below them all. */
const LAYERS = ["sandbox", "git", "harness", "jobs", "supervisor"];

/** Every import within the runner, those of types included, which Biome's check for cycles leaves out. */
const imports = globSync("runner/**/*.ts").flatMap((file) =>
  [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)]
    .map(([, path]) => [file, join(dirname(file), path)])
    .filter(([, target]) => target.startsWith("runner/")),
);

test("no folder of the runner imports from one above it, and no harness from another", () => {
  const layerOf = (path) => LAYERS.indexOf(path.split("/")[1]);
  const harnessOf = (path) => /^runner\/harness\/(builtin|claude-code|acp)\//.exec(path)?.[1];
  const isWrong = ([from, to]) =>
    layerOf(to) > layerOf(from) || (harnessOf(to) && harnessOf(to) !== harnessOf(from) && from.includes("/harness/"));
  expect(imports.length).toBeGreaterThan(300);
  expect(imports.filter(isWrong)).toEqual([]);
});

test("no files of the runner import each other in a cycle", () => {
  let left = imports;
  for (let before = 0; before !== left.length; ) {
    before = left.length;
    const [importers, imported] = [0, 1].map((end) => new Set(left.map((edge) => edge[end])));
    left = left.filter(([from, to]) => imported.has(from) && importers.has(to));
  }
  expect(left).toEqual([]);
});
