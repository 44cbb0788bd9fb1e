import { expect, test } from "vitest";
import { z } from "zod";
import { planJsonSchema, writePlan } from "../../../core/plan/write.ts";
import { errorOf, lines, read, tasksOf } from "./support.js";

const withTasks = (...rows) =>
  lines("phases:", "  - key: p", "    name: P", "    tasks:", ...rows.map((row) => `      ${row}`));
const yamlError = (text) => errorOf(() => read({ "plan.yaml": text }));
const defaults = {
  description: "",
  dependsOn: [],
  priority: "medium",
  category: "execute",
  files: [],
  approval: false,
  done: false,
};

test("values are read as typed", () => {
  const text = withTasks(
    "- {key: 01, name: 2024, command: true, done: yes}",
    "- key: 1.10",
    "  name: 名前",
    "  dependsOn:",
    "- {Key: c, NAME: C, depends_on: [01, 1.10], priority: High, files: src/a.ts}",
  );
  expect(tasksOf(read({ "plan.yaml": text }).plan)).toEqual([
    { ...defaults, key: "01", name: "2024", command: "true", done: true },
    { ...defaults, key: "1.10", name: "名前" },
    { ...defaults, key: "c", name: "C", dependsOn: ["01", "1.10"], priority: "high", files: ["src/a.ts"] },
  ]);
});

test("aliases, merges and flow style work", () => {
  const merged = read({
    "plan.yaml": withTasks("- &first {key: a, name: A, priority: low}", "- {<<: *first, key: b}"),
  });
  expect(tasksOf(merged.plan)[1]).toEqual({ ...defaults, key: "b", name: "A", priority: "low" });
  expect(read({ "plan.yaml": "{name: N, phases: []}" }).plan).toEqual({ name: "N", phases: [] });
});

test("a checklist in a description does not make the plan Kiro", () => {
  const text = withTasks("- key: a", "  name: A", "  description: |", "    - [ ] 1. Step");
  expect(read({ plan: text }).format).toBe("coxswain");
});

test("schema faults give file, line and path", () => {
  const error = yamlError(withTasks("- key: a", "  name: A", "  dependOn: [b]", "- key: b", "  done: maybe"));
  expect(error.code).toBe("VALIDATION_ERROR");
  expect(error.message).toMatch(
    /^plan.yaml:7: phases\[0\].tasks\[0\].dependOn: is an unknown field \(known here: key, /,
  );
  expect(error.message).toContain("plan.yaml:9: phases[0].tasks[1].done: must be true or false");
  expect(error.details.fieldErrors["phases[0].tasks[1].name"]).toEqual(["is required"]);
});

test.each([
  [["- {key: a, name: A}", "- {key: a, name: B}"], 'plan.yaml:6: Duplicate task key "a".'],
  [["- key: a", "  name: A", "  dependsOn:", "    - z"], 'plan.yaml:8: The task "a" depends on an unknown task, "z".'],
  [["- {key: x, name: X}", "- {key: a, name: A, dependsOn: [a]}"], "plan.yaml:6: Dependency cycle: a → a"],
])("graph fault %# gives its line", (rows, message) => {
  expect(yamlError(withTasks(...rows))).toMatchObject({
    code: "INVALID_OPERATION",
    message: expect.stringContaining(message),
  });
});

const aliasBomb = Array.from({ length: 40 }, (_, level) => `a${level + 1}: &a${level + 1} [*a${level}, *a${level}]`);

test.each([
  [
    "plan.json",
    '{\n"phases": [\n{"key": "a" "name": "A"}]}',
    'plan.json:3: Invalid JSON: expected `,` or `}`, but found `"`.',
  ],
  ["plan.json", '{\n"phases": [', "plan.json:2: Invalid JSON: expected a value, but found the end of the text."],
  ["plan.json", '{"phases": [],\n"phases": []}', "plan.json:2: phases: is given twice"],
  ["plan.json", '{"phases": []}\n{"phases": []}', "plan.json:2: Invalid JSON: more follows the end of the plan."],
  ["plan.json", '{"__proto__": {}, "phases": []}', "__proto__: is an unknown field"],
  ["plan.json", "[]", "plan.json:1: (root): must be a set of fields"],
  ["plan.json", `{"phases":${"[".repeat(100_000)}`, "nesting is over the limit of 50 levels"],
  [
    "plan.json",
    JSON.stringify({ phases: [{ key: "p", name: "P", dependsOn: Array(200_000).fill("") }] }),
    "dependsOn[0]: must not be empty",
  ],
  ["plan.json", JSON.stringify({ phases: [{ tasks: Array(10_001).fill({}) }] }), "limit of 10,000 tasks"],
  ["plan.json", JSON.stringify({ goal: "é".repeat(140_000), phases: [] }), "goal: is over the limit of 256 KB"],
  ["plan.yaml", "phases:\n\t- key: a\n", "plan.yaml:2: Invalid YAML: Tabs are not allowed as indentation."],
  ["plan.yaml", "name: N\ngoal:\xa0G\nphases: []\n", "no-break spaces"],
  ["plan.yaml", "phases: []\n---\nphases: []\n", "plan.yaml:2: A second YAML document"],
  ["plan.yaml", "version: 1\nphases: []\n", "plan.yaml:1: version: is an unknown field"],
  ["plan.yaml", "name: N\n", "plan.yaml:1: phases: is required"],
  ["plan.yaml", `phases: ${"[".repeat(100_000)}`, "nesting is over the limit of 50 levels"],
  ["plan.yaml", "phases: &loop [*loop]", "alias *loop has no finished anchor"],
  ["plan.yaml", lines("phases: []", "a0: &a0 [x]", ...aliasBomb), "aliases expand past the limit"],
  ["plan.yaml", " \n", "plan.yaml:1: The file is empty."],
  ["notes.txt", "Some notes.", "notes.txt:1: No plan was found."],
])("malformed input %# in %s names its cause", (path, text, message) => {
  const error = errorOf(() => read({ [path]: text }));
  expect(error.code).toBe("VALIDATION_ERROR");
  expect(error.message).toContain(message);
  expect(Object.keys(error.details.fieldErrors)).not.toEqual([]);
});

test("an export leaves the defaults out", () => {
  const text = withTasks(
    "- key: a",
    "  name: A",
    '- key: "2"',
    "  name: B",
    "  description: |-",
    "    x",
    "    y",
    "  dependsOn: [a]",
  );
  const { plan } = read({ "plan.yaml": text });
  expect(writePlan(plan, "yaml")).toBe(text);
  expect(JSON.parse(writePlan(plan, "json")).phases[0].tasks[0]).toEqual({ key: "a", name: "A" });
});

test("the JSON Schema takes a brief plan and refuses a wrong one", () => {
  expect(planJsonSchema().required).toEqual(["phases"]);
  const schema = z.fromJSONSchema(planJsonSchema());
  const accepts = (task) => schema.safeParse({ phases: [{ key: "p", name: "P", tasks: [task] }] }).success;
  expect([{ key: "a", name: "A" }, { key: "a" }, { key: "a", name: "A", colour: 1 }].map(accepts)).toEqual([
    true,
    false,
    false,
  ]);
});
