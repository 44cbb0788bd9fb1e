import { expect, test } from "vitest";
import { plantedBugs } from "./planted-bugs.js";
import { misfitOf, tryBug } from "./planting.js";

const bug = { file: "core/budget.ts", from: "budgetUsd - spentUsd - reservedUsd" };

test("every planted bug fits today's source", () => {
  expect(plantedBugs.flatMap((planted) => misfitOf(planted) ?? [])).toEqual([]);
});

test.each([
  ["whose file has moved", { ...bug, file: "core/gone.ts" }, "NO LONGER APPLIES: core/gone.ts does not exist"],
  ["whose text has changed", { ...bug, from: "no such text" }, "NO LONGER APPLIES: core/budget.ts has this 0 times"],
  ["that only breaks the code", { ...bug, to: "noSuchName" }, "NO LONGER APPLIES: noSuchName is not defined"],
  ["that no check notices", { ...bug, to: bug.from }, "NOT CAUGHT by seeds 1 to 10"],
])("a bug %s does not count as caught", { timeout: 60_000 }, async (_, planted, account) => {
  expect(await tryBug(planted, { first: 1, last: 10 })).toEqual({
    isCaught: false,
    account: expect.stringContaining(account),
  });
});
