import * as fc from "fast-check";
import { expect, test } from "vitest";
import { AppError } from "../../../core/errors.ts";
import { planSchema } from "../../../core/plan/schema.ts";
import { writePlan } from "../../../core/plan/write.ts";
import { examples, jsonLines, lines, read, tasksOf, waits } from "./support.js";

const check = (property, numRuns = 250) => fc.assert(property, { seed: 20_261, numRuns });

const pieces = [
  ...[
    "\n",
    "\n\n",
    "\r",
    "\t",
    " ",
    "  ",
    "\uFEFF",
    "\u2028",
    "\x85",
    "\xa0",
    "\x1b[0m",
    "\x1a",
    "é",
    "😀",
    "\\",
    '"',
    "'",
    "a",
    "01",
  ],
  ...[
    "#",
    "## Phase 1",
    "---",
    "...",
    "```",
    "<!--",
    ": ",
    "- ",
    "[",
    "]",
    "{",
    "}",
    ",",
    "|",
    ">",
    "&a ",
    "*a",
    "!",
    "%",
    "<<: ",
    "~",
  ],
  ...[
    "null",
    "true",
    "- [ ] ",
    "- [x] T001 ",
    "[P]",
    " after T002",
    "1.1 ",
    "phases:",
    "depends_on: ",
    "<objective>",
    "<task type=",
  ],
];
const awkward = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(""));
const anyText = fc.oneof(
  awkward,
  fc.string({ unit: "binary" }).map((text) => text.replaceAll("\0", "")),
);

function readsOrExplains(files) {
  try {
    const { plan } = read(files);
    expect(planSchema.parse(plan)).toEqual(plan);
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    expect(error.message).toMatch(/^\S+:\d+: /);
  }
}

test("export, then import, gives the same plan", async () => {
  const name = anyText.map((text) => text.replace(/[\r\n]/g, "").trim() || "n");
  const command = fc.option(
    anyText.filter((text) => /\S/.test(text)),
    { nil: undefined },
  );
  const task = fc.record({
    key: name,
    name,
    description: anyText,
    files: fc.array(name, { maxLength: 2 }),
    done: fc.boolean(),
    command,
  });
  const tasks = fc.uniqueArray(task, { selector: ({ key }) => key, maxLength: 3 });
  await check(
    fc.property(
      name,
      anyText,
      tasks,
      fc.constantFrom("yaml", "json"),
      fc.boolean(),
      (key, goal, list, format, renamed) => {
        const chained = list.map((entry, index) => ({
          ...entry,
          dependsOn: list.slice(0, index).map((other) => other.key),
        }));
        const plan = planSchema.parse({
          name: key,
          goal,
          phases: [{ key, name: key, description: goal, tasks: chained }],
        });
        const result = read({ [renamed ? "export" : `plan.${format}`]: writePlan(plan, format) });
        expect(result).toEqual({ format: "coxswain", plan, warnings: [] });
      },
    ),
    500,
  );
});

test.each(Object.entries(examples))(
  "a damaged %s file is read, or refused with file and line",
  async (_, [path, text]) => {
    const edit = fc.tuple(fc.nat(text.length), fc.nat(12), awkward);
    await check(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
        const damaged = edits.reduce((all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut), text);
        readsOrExplains({ [path]: damaged });
        if (path.endsWith("PLAN.md")) readsOrExplains({ [path]: text, "ROADMAP.md": damaged });
      }),
    );
  },
);

test("any bytes, and any JSON in a tracker's fields, are read or refused", async () => {
  const path = fc.constantFrom(...Object.values(examples).map(([name]) => name));
  await check(fc.property(path, fc.uint8Array(), (name, bytes) => readsOrExplains({ [name]: bytes })));
  const name = fc.constantFrom(
    "id",
    "title",
    "status",
    "dependencies",
    "subtasks",
    "parent",
    "description",
    "issue_type",
  );
  const records = fc.array(fc.dictionary(name, fc.jsonValue({ maxDepth: 2, stringUnit: "binary" })), { maxLength: 4 });
  await check(
    fc.property(records, (tasks) => {
      readsOrExplains({ "tasks.json": JSON.stringify({ tasks }) });
      readsOrExplains({ "issues.jsonl": jsonLines(...tasks) });
    }),
    200,
  );
});

test("any Beads graph is imported with all of its tasks", async () => {
  const link = fc.record({ type: fc.constantFrom("blocks", "parent-child", "waits-for"), depends_on_id: fc.nat(7) });
  const issue = fc.record({
    issue_type: fc.constantFrom("epic", "task"),
    status: fc.constantFrom("open", "closed"),
    dependencies: fc.array(link, { maxLength: 3 }),
  });
  await check(
    fc.property(fc.array(issue, { minLength: 1, maxLength: 8 }), (issues) => {
      const { plan } = read({ "issues.jsonl": jsonLines(...issues.map((fields, id) => ({ id, ...fields }))) });
      expect(tasksOf(plan)).toHaveLength(issues.filter((fields) => fields.issue_type === "task").length);
    }),
    500,
  );
});

test("open Spec Kit tasks run together only within one [P] group", async () => {
  const row = fc.record({
    done: fc.boolean(),
    parallel: fc.boolean(),
    heading: fc.constantFrom("", "", "", "## A\n", "### B\n"),
  });
  await check(
    fc.property(fc.array(row, { minLength: 1, maxLength: 8 }), (rows) => {
      const text = rows.map(
        (task, id) => `${task.heading}- [${task.done ? "x" : " "}] T${id} ${task.parallel ? "[P] " : ""}A`,
      );
      const { plan } = read({ "tasks.md": lines(...text) });
      const open = [...rows.keys()].filter((id) => !rows[id].done);
      for (const later of open) {
        for (const earlier of open.filter((id) => id < later)) {
          const together = rows
            .slice(earlier, later + 1)
            .every((task, index) => task.parallel && !(index && task.heading));
          expect(waits(plan, `T${later}`, `T${earlier}`)).toBe(!together);
        }
      }
    }),
  );
});

// A pattern that backtracks would need minutes for one of these, and so run into the test's timeout.
test.each([" ", "1", "1.", "*", "[", "(", "`", "a/", "<task ", "T1 after "])(
  "300,000 characters of %j are read or refused",
  (unit) => {
    const run = unit.repeat(300_000 / unit.length);
    readsOrExplains({ "tasks.md": `# ${run}x\n- [ ] T001 ${run}x\n${run}x` });
    readsOrExplains({ "tasks.md": `- [ ] ${run}x` });
    readsOrExplains({
      "01-01-PLAN.md": `Depends on: ${run}x`,
      "ROADMAP.md": `### Phase 1: ${run}x\nDepends on: ${run}x`,
    });
  },
);
