import { expect, test } from "vitest";
import { analyseGraph } from "../../../core/plan/graph.ts";
import { errorOf } from "./support.js";

const task = (key, ...dependsOn) => ({ key, dependsOn });
const phase = (key, dependsOn, ...tasks) => ({ key, dependsOn, tasks });

test("a chain counts unfinished tasks, through phases", () => {
  const chains = analyseGraph([
    phase("p", [], task("a"), { ...task("b", "a"), done: true }, task("c", "b"), task("d")),
    phase("empty", ["p"]),
    phase("q", ["empty"], task("e")),
  ]);
  expect(Object.fromEntries(chains)).toEqual({ a: 3, b: 2, c: 2, d: 2, e: 1 });
});

test("a chain of 10,000 tasks is measured, and named once it closes", () => {
  const tasks = Array.from({ length: 10_000 }, (_, index) => task(`t${index}`, ...(index ? [`t${index - 1}`] : [])));
  expect(analyseGraph([{ ...phase("p", []), tasks }]).get("t0")).toBe(10_000);
  tasks[0].dependsOn.push("t9999");
  expect(errorOf(() => analyseGraph([{ ...phase("p", []), tasks }])).details.cycle).toHaveLength(10_001);
});

test.each([
  [[phase("p", [], task("a", "a"))], "Dependency cycle: a → a"],
  [[phase("p", ["p"])], "Dependency cycle: phase p → phase p"],
  [[phase("p", [], task("x", "a"), task("a", "b"), task("b", "a"))], /cycle: (a → b → a|b → a → b) /],
  [[phase("p", [], task("a", "b")), phase("q", ["p"], task("b"))], "a → b → phase q → phase p → a"],
  [[phase("p", [], task("a", "b"))], 'The task "a" depends on an unknown task, "b".'],
  [[phase("p", ["a"], task("a"))], 'The phase "p" depends on an unknown phase, "a".'],
  [[phase("p", [], task("a")), phase("q", [], task("a"))], 'Duplicate task key "a".'],
  [[phase("p", []), phase("p", [])], 'Duplicate phase key "p".'],
])("fault %# is named", (phases, message) => {
  const error = errorOf(() => analyseGraph(phases));
  expect(error.code).toBe("INVALID_OPERATION");
  expect(error.message).toMatch(message);
});
