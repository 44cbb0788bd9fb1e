import { describe, expect, test } from "vitest";
import { edgesOf, errorOf, lines, read, taskOf, tasksOf, waits, warningsOf } from "./support.js";

const readList = (...rows) => read({ "tasks.md": lines(...rows) });

describe("Spec Kit", () => {
  const result = readList(
    "# Tasks: Shop",
    "Read the spec.",
    "## Phase 1: Setup",
    "**Goal**: a base",
    "- [ ] T001 Create the project",
    "- [X] T002 Add a licence",
    "- [ ] T003 [P] [US1] Write `src/a.ts` and",
    "  its tests",
    "  - [ ] a step",
    "- [ ] **T003a** [p] Write src/b.ts.",
    "### Models",
    "- [ ] T004 [P] User",
    "- [ ] T005 [P] Order (depends on",
    "  T004, T099)",
    "- [ ] T006 [P] Item",
    "```sh",
    "# not a heading",
    "- [ ] T050 An example",
    "```",
    "## Phase 2: Polish",
    "- [ ] T007 Run the tests",
    "## Dependencies",
    "- T004-T005 before T006",
    "- T007 blocks T001",
    "- [ ] Every contract has a test",
  );
  const { plan } = result;

  test("tasks run in order, and neighbours marked [P] together", () => {
    expect(edgesOf(plan.phases)).toEqual({ "phase-1": [], "phase-2": ["phase-1"] });
    expect(edgesOf(tasksOf(plan))).toEqual({
      T001: [],
      T002: ["T001"],
      T003: ["T001", "T002"],
      T003a: ["T001", "T002"],
      T004: ["T003", "T003a"],
      T005: ["T003", "T003a", "T004"],
      T006: ["T003", "T003a", "T004", "T005"],
      T007: [],
    });
  });

  test("text stays with its task, its phase or the goal", () => {
    expect(plan.name).toBe("Shop");
    expect(taskOf(plan, "T003")).toMatchObject({
      name: "Write `src/a.ts` and its tests",
      description: "T003 [P] [US1] Write `src/a.ts` and\n  its tests\n  - [ ] a step",
      files: ["src/a.ts"],
    });
    expect(tasksOf(plan).filter(({ done }) => done)).toMatchObject([{ key: "T002" }]);
    expect(taskOf(plan, "T007").category).toBe("verify");
    expect(plan.phases[0].description).toBe("**Goal**: a base\n### Models");
    expect(plan.goal).toMatch(/^Read the spec.\n## Dependencies\n.*has a test$/s);
  });

  test("what cannot be kept is warned of", () => {
    expect(warningsOf(result)).toEqual([
      "tasks.md:13: The order names T099, which is not a task in this file.",
      "tasks.md:18: T050 is inside a code block or comment, so it is kept as text and not as a task.",
      "tasks.md:24: T001 is to wait for T007, which comes later in the file. The file's order is kept.",
      "tasks.md:25: This checkbox has no T-number, so it is kept as text and not as a task.",
    ]);
  });

  test("headings are tasks in a file without checkboxes", () => {
    const { plan } = readList("## Tasks", "### Phase 1", "#### T001: A ✅", "Text", "### Phase 2", "#### T002 [P]: B");
    expect(plan.phases).toMatchObject([
      { key: "phase-1", tasks: [{ key: "T001", description: "T001: A ✅\nText", done: true }] },
      { key: "phase-2", tasks: [{ key: "T002", name: "B", done: false }] },
    ]);
  });

  test("a repeated id and an unclosed fence lose no task", () => {
    const result = readList("- [ ] T001 A", "```", "- [ ] T001 B");
    expect(edgesOf(tasksOf(result.plan))).toEqual({ T001: [], "T001~2": ["T001"] });
    expect(result.warnings.map(({ line }) => line)).toEqual([2, 3]);
  });

  test("groups that imply millions of edges are refused", () => {
    const group = (from) => Array.from({ length: 2_000 }, (_, index) => `- [ ] T${from + index} [P] A`);
    expect(errorOf(() => readList(...group(0), "### Next", ...group(2_000))).message).toContain("200,000 dependencies");
  });
});

describe("Kiro", () => {
  test("steps stay in their task, by indentation or by number", () => {
    const result = readList(
      "# Plan",
      "- [-] 1. Models",
      "  - [x] 1.1. User",
      "    - _Requirements: 1.2_",
      "- [x] **2. T5 encoder**",
      "- [ ] 2.1 Routes",
      "- [ ]* 2.2 Tests",
      "- [ ]* 3. Checkpoint - all tests pass",
      "- [ ] Deploy",
      "## Notes",
      "Be brief.",
    );
    expect(result.format).toBe("kiro");
    expect(result.plan.goal).toBe("## Notes\nBe brief.");
    expect(tasksOf(result.plan)).toMatchObject([
      { key: "1", name: "Models", done: false, description: "Models\n\n  - [x] 1.1. User\n    - _Requirements: 1.2_" },
      { key: "2", done: true, description: "T5 encoder\n\n- [ ] 2.1 Routes\n- [ ]* 2.2 Tests" },
      { key: "3", dependsOn: ["1", "2"], category: "verify", priority: "low" },
      { key: "deploy", dependsOn: ["3"] },
    ]);
    expect(warningsOf(result)).toEqual(["tasks.md:5: Task 2 is ticked, so its 1 open step will not run."]);
  });

  test("items without a parent are tasks, and sections run in sequence", () => {
    const { plan } = readList("## Base", "- [ ] 1.1 A", "- [ ] 1.1.1 Step", "- [ ] 1.2 B", "## Rest", "- [ ] 2.1 C");
    expect(edgesOf(tasksOf(plan))).toEqual({ 1.1: [], 1.2: ["1.1"], 2.1: [] });
    expect(waits(plan, "2.1", "1.2")).toBe(true);
  });

  test("a long name goes on in the description, and text over the limit is warned of", () => {
    const result = readList(`- [ ] 1. ${"n".repeat(600)}`, "- [ ] 2. B", `  ${"é".repeat(140_000)}`);
    const [first, second] = tasksOf(result.plan);
    expect([first.name.length, first.description.length]).toEqual([500, 600]);
    expect(Buffer.byteLength(second.description)).toBe(256 * 1024 - 1);
    expect(warningsOf(result)).toEqual([expect.stringMatching(/^tasks.md:2: .*256 KB: its last 8931 characters/)]);
  });
});
