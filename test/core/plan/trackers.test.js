import { describe, expect, test } from "vitest";
import { edgesOf, errorOf, jsonLines, read, taskOf, tasksOf, waits, warningsOf } from "./support.js";

describe("Task Master", () => {
  const readJson = (value) => read({ "tasks.json": JSON.stringify(value, null, 1) });

  test("tags become phases, and subtasks stay in their task", () => {
    const subtasks = [
      { id: 1, title: "S", status: "done", details: "How" },
      { id: 2, title: "T", dependencies: [1] },
    ];
    const { plan, warnings } = readJson({
      master: {
        tasks: [
          { id: 1, title: "A", status: "Completed" },
          { id: 2, title: "B", description: "What", testStrategy: "Run it", priority: "critical", subtasks },
        ],
        metadata: { description: "Main line", taskCount: 9 },
      },
      next: {
        tasks: [
          { id: 1, title: "C" },
          { id: 2, title: "D", dependencies: ["1", 1] },
        ],
      },
    });
    expect(edgesOf(plan.phases)).toEqual({ master: [], next: [] });
    expect(edgesOf(tasksOf(plan))).toEqual({ 1: [], 2: [], "next/1": [], "next/2": ["next/1"] });
    expect([plan.phases[0].description, taskOf(plan, "1").done, warnings]).toEqual(["Main line", true, []]);
    expect(taskOf(plan, "2")).toMatchObject({
      priority: "high",
      description:
        "What\n\n## Test strategy\n\nRun it\n\n## Steps\n\n### [x] Step 1: S\n\n#### Details\n\nHow\n\n- status: done\n\n### [ ] Step 2: T\n\n- dependencies: 1",
    });
  });

  test("missing tasks, cycles, subtask links and cancelled work are warned of", () => {
    const tasks = [
      { id: 1, title: "A", dependencies: [2] },
      { id: 2, title: "B", dependencies: [1, 9] },
      { id: 3, title: "C", subtasks: [{ id: 1, dependencies: ["2.1", "1.1", "3.2"] }] },
      { id: 4, title: "D", status: "cancelled" },
    ];
    const result = read({ "tasks.json": `{"tasks": [\n${tasks.map((task) => JSON.stringify(task)).join(",\n")}]}` });
    expect(edgesOf(tasksOf(result.plan))).toEqual({ 1: [], 2: ["1"], 3: ["2"], 4: [] });
    expect(taskOf(result.plan, "4")).toMatchObject({ done: false, approval: true });
    expect(warningsOf(result)).toEqual([
      'tasks.json:2: "1" cannot wait for "2": that would close a cycle. The dependency is left out.',
      'tasks.json:3: "2" depends on "9", which is not in its tag. The dependency is left out.',
      'tasks.json:4: "3" depends on subtask 2.1, so it waits for all of "2".',
      expect.stringMatching(/^tasks.json:5: "4" is cancelled/),
    ]);
  });
});

describe("Beads", () => {
  const link = (type) => (id) => ({ type, depends_on_id: id });
  const [under, after] = [link("parent-child"), link("blocks")];
  const issue = (id, ...dependencies) => ({ id, title: id.toUpperCase(), status: "open", dependencies });
  const epic = (...fields) => ({ ...issue(...fields), issue_type: "epic" });
  const readIssues = (...records) => read({ "issues.jsonl": jsonLines(...records) });
  const orderOf = (plan) => {
    const keys = tasksOf(plan)
      .map(({ key }) => key)
      .sort();
    return Object.fromEntries(keys.map((key) => [key, keys.filter((other) => waits(plan, key, other)).join(" ")]));
  };

  test("epics become phases, and all text is kept", () => {
    const { plan, warnings } = readIssues(
      {
        ...issue("b", under("e"), after("e.1")),
        description: "What",
        acceptance_criteria: "Works",
        labels: ["x", "y"],
        priority: 0,
      },
      { ...epic("e"), description: "Why" },
      { ...issue("e.1"), status: "closed", priority: 4 },
    );
    expect(warnings).toEqual([]);
    expect(plan.phases).toMatchObject([
      {
        key: "e",
        name: "E",
        description: expect.stringMatching(/^Why/),
        tasks: [
          {
            key: "b",
            priority: "high",
            dependsOn: ["e.1"],
            description:
              "What\n\n## Acceptance criteria\n\nWorks\n\n- labels: x, y\n- status: open\n\n- parent-child: e\n- blocked by: e.1",
          },
          { key: "e.1", priority: "low", done: true },
        ],
      },
    ]);
  });

  test("phases carry exactly the order that touches an epic", () => {
    const { plan } = readIssues(
      epic("one", after("gate")),
      epic("inner", under("one")),
      epic("two", after("one"), after("c")),
      ...[issue("a", under("one")), issue("b", under("inner")), issue("c", under("two"))],
      ...[issue("gate"), issue("free"), issue("last", after("two"))],
    );
    expect(orderOf(plan)).toEqual({ a: "gate", b: "gate", c: "a b gate", free: "", gate: "", last: "a b c gate" });
    expect(tasksOf(plan).flatMap((task) => task.dependsOn)).toEqual([]);
  });

  test("children inherit their parent's blockers, and the parent comes after them", () => {
    const { plan } = readIssues(
      issue("gate"),
      issue("p", after("gate")),
      issue("a", under("p")),
      issue("b", under("p")),
    );
    expect(orderOf(plan)).toEqual({ a: "gate", b: "gate", gate: "", p: "a b gate" });
  });

  test("what cannot be kept is warned of on its line", () => {
    const result = readIssues(
      { ...issue("dead"), status: "tombstone" },
      issue("a", after("dead"), after("absent"), link("related")("b")),
      { ...issue("b"), title: "New", updated_at: "2026-02-01T00:00:00Z" },
      { ...issue("b"), title: "Old", updated_at: "2026-01-01T00:00:00Z" },
      { _type: "memory", key: "k" },
    );
    expect(tasksOf(result.plan).map(({ name }) => name)).toEqual(["A", "New"]);
    expect(warningsOf(result)).toEqual([
      'issues.jsonl:1: "dead" is deleted, and is left out.',
      'issues.jsonl:2: The blocks link from "a" to "dead" is left out: that issue is deleted.',
      'issues.jsonl:2: The blocks link from "a" to "absent" is left out: that issue is not in the file.',
      'issues.jsonl:2: The related link from "a" to "b" is kept only as text: it sets no order.',
      'issues.jsonl:4: "b" is in the file twice. The newer record, on line 3, is used.',
      "issues.jsonl:5: This record has no id, so it is not an issue and is left out.",
    ]);
  });

  test("a cut record is refused on its own line, and a JSON list is read too", () => {
    const text = `${jsonLines(issue("a"))}{"id": "b",\n${jsonLines(issue("c"))}`;
    expect(errorOf(() => read({ "issues.jsonl": text })).message).toMatch(/^issues.jsonl:2: Invalid JSON/);
    expect(read({ "list.json": JSON.stringify([issue("a")], null, 2) }).format).toBe("beads");
  });

  test("a ring of 10,000 loses one edge", () => {
    const ring = Array.from({ length: 10_000 }, (_, index) => issue(`i${index}`, after(`i${(index + 1) % 10_000}`)));
    const { plan, warnings } = readIssues(...ring);
    expect([tasksOf(plan).flatMap((task) => task.dependsOn).length, warnings.length]).toEqual([9_999, 1]);
  });
});
