import { globSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";

const ENGINE = "core/engine";

/** Lowest first, as the manual lists them. The files directly in the engine's folder are above them all. */
const layers = [...readFileSync("docs/internals/engine.md", "utf8").matchAll(/^\| `(\w+)\/` \|/gm)].map(
  ([, name]) => name,
);
const levelOf = (file) => [...layers, "."].indexOf(dirname(relative(ENGINE, file)));

test("the engine's folders import only those that the manual lists before them", () => {
  const files = globSync(`${ENGINE}/**/*.ts`);
  expect(files.filter((file) => levelOf(file) < 0)).toEqual([]);
  const imports = files.flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/from "(\.[^"]+)"/g)]
      .map(([, path]) => ({ file, target: join(dirname(file), path) }))
      .filter(({ target }) => target.startsWith(ENGINE)),
  );
  expect(imports.length).toBeGreaterThan(files.length);
  expect(imports.filter(({ file, target }) => levelOf(target) > levelOf(file))).toEqual([]);
});
