import { expect, test } from "vitest";
import { edgesOf, errorOf, lines, read, taskOf, tasksOf, warningsOf } from "./support.js";

const planFile = (matter, body = "") =>
  lines("---", "type: execute", "phase: x", ...matter, "---", "<objective>", "Build it. Soon.", "</objective>", body);
const inPhase = (files) =>
  read(Object.fromEntries(Object.entries(files).map(([id, text]) => [`phases/01-base/${id}.md`, text])));

test("waves run in order, and dependencies are read in every spelling", () => {
  const result = inPhase({
    "01-01-PLAN": planFile(["wave: 1", "depends_on: []", "files_modified:", "  - src/a.ts", "truths: `bad: yaml"]),
    "01-02-PLAN": planFile(["wave: 1", "depends_on: [01]"]),
    "01-03-PLAN": planFile(["wave: 2", 'depends_on: ["01-01-PLAN.md", "07-01"]']),
    "01-04-PLAN": planFile(["wave: 1", "depends_on: [01-base-03]"]),
  });
  expect(edgesOf(tasksOf(result.plan))).toEqual({
    "01-01": [],
    "01-02": ["01-01"],
    "01-03": ["01-01", "01-02"],
    "01-04": ["01-01", "01-02", "01-03"],
  });
  expect(taskOf(result.plan, "01-01")).toMatchObject({ name: "Build it", files: ["src/a.ts"], approval: false });
  expect(warningsOf(result)).toEqual([
    'phases/01-base/01-03-PLAN.md:5: 01-03 depends on "07-01", which is not among the plans. The dependency is left out.',
  ]);
});

test("numbering orders older plans; a summary means done and a checkpoint approval", () => {
  const checkpoint = planFile(
    [],
    '<task type="auto">a && List<string></task>\n<task type="checkpoint:human-verify">Look</task>',
  );
  const { plan } = inPhase({
    "01-10-PLAN": checkpoint,
    "01-1-PLAN": planFile([]),
    "01-2-PLAN": planFile([]),
    "01-2-summary": "Built.",
  });
  expect(tasksOf(plan)).toMatchObject([
    { key: "01-1", done: false },
    { key: "01-2", done: true, description: expect.stringMatching(/Built\.$/) },
    { key: "01-10", approval: true, dependsOn: ["01-1", "01-2"], description: checkpoint.trim() },
  ]);
});

test("a sentence gives the dependencies of a plain Markdown plan, and its remarks do not", () => {
  const { plan } = inPhase({
    "01-01-PLAN": "# Plan 01-01: First",
    "01-02-PLAN": "# Second\n**Depends on:** 01-01 (unlike 01-03)",
    "01-03-PLAN": "# Third\n**Depends on**: Nothing (independent of 01-02)",
  });
  expect(edgesOf(tasksOf(plan))).toEqual({ "01-01": [], "01-02": ["01-01"], "01-03": ["01-01"] });
  expect(taskOf(plan, "01-01").name).toBe("First");
});

test("phases follow their numbers and the roadmap", () => {
  const result = read({
    "ROADMAP.md": lines(
      "# Roadmap: Shop",
      "- [ ] **Phase 2: Base** - the start",
      "### Phase 9: Late",
      "**Depends on:** Phase 10 (not Phase 2)",
      "- [x] 09-01-PLAN.md",
      "### Phase 11: Unplanned",
    ),
    ...Object.fromEntries(
      [
        "quick/1-fix/1",
        "phases/10-d/10-01",
        "phases/09-c/09-01",
        "phases/AB-02.1-b/02.1-01",
        "phases/02-a/02-01",
        "milestones/v1.0-phases/02-old/02-01",
      ].map((stem) => [`${stem}-PLAN.md`, planFile([])]),
    ),
  });
  expect(result.plan).toMatchObject({ name: "Shop", goal: expect.stringContaining("Unplanned") });
  expect(
    result.plan.phases.map(({ key, name, dependsOn, tasks }) => [key, name, dependsOn, tasks[0].key, tasks[0].done]),
  ).toEqual([
    ["v1.0/phase-2", "02-old", [], "v1.0/02-01", true],
    ["phase-2", "Base", ["v1.0/phase-2"], "02-01", false],
    ["phase-2.1", "AB-02.1-b", ["phase-2"], "02.1-01", false],
    ["phase-10", "10-d", ["phase-2.1"], "10-01", false],
    ["phase-9", "Late", ["phase-10"], "09-01", false],
    ["quick", "Quick tasks", ["phase-9"], "quick/1", false],
  ]);
  expect(warningsOf(result)).toEqual([
    expect.stringMatching(/02-01-PLAN.md:1: .*archived/),
    "ROADMAP.md:5: 09-01 is ticked here but has no summary, so it is not done and will run.",
    "ROADMAP.md:6: Phase 11 has no plan files, so it has no tasks. Its text is kept in the goal.",
  ]);
});

test("a cycle and a broken field are warnings", () => {
  const result = inPhase({
    "01-01-PLAN": planFile(["depends_on: [02]"]),
    "01-02-PLAN": planFile(["depends_on: [01]", "files_modified: [a"]),
  });
  expect(edgesOf(tasksOf(result.plan))).toEqual({ "01-01": ["01-02"], "01-02": [] });
  expect(warningsOf(result)).toEqual([
    expect.stringMatching(/01-02-PLAN.md:4: .*cycle/),
    expect.stringMatching(/01-02-PLAN.md:5: .*files_modified.*not valid YAML/),
  ]);
});

test("a roadmap alone says what is missing", () => {
  expect(errorOf(() => read({ "ROADMAP.md": "- [ ] **Phase 1: A**" })).message).toContain("*-PLAN.md");
});
