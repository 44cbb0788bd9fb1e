import { AppError } from "../../../core/errors.ts";
import { readPlan } from "../../../core/plan/read.ts";

/** Reads files given as `{ path: text or bytes }`. */
export const read = (files) =>
  readPlan(Object.entries(files).map(([path, content]) => ({ path, bytes: Buffer.from(content) })));

export const lines = (...rows) => `${rows.join("\n")}\n`;
export const jsonLines = (...records) => lines(...records.map((record) => JSON.stringify(record)));
export const tasksOf = (plan) => plan.phases.flatMap((phase) => phase.tasks);
export const taskOf = (plan, key) => tasksOf(plan).find((task) => task.key === key);
export const edgesOf = (entries) =>
  Object.fromEntries(entries.map(({ key, dependsOn }) => [key, dependsOn.toSorted()]));
export const warningsOf = ({ warnings }) => warnings.map(({ file, line, message }) => `${file}:${line}: ${message}`);

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof AppError) return error;
    throw error;
  }
  throw new Error("Expected an error.");
}

/** Whether the scheduler holds `later` until `earlier` has run. A done task holds nothing up. */
export function waits(plan, later, earlier) {
  const phaseOf = new Map(plan.phases.flatMap((phase) => phase.tasks.map((task) => [task, phase])));
  const phasesBefore = (phase) => plan.phases.filter(({ key }) => phase.dependsOn.includes(key));
  const reached = new Set([taskOf(plan, later)]);
  for (const next of reached) {
    if (next.done) continue;
    const before = next.tasks
      ? [...next.tasks, ...phasesBefore(next)]
      : [...next.dependsOn.map((key) => taskOf(plan, key)), ...phasesBefore(phaseOf.get(next))];
    for (const other of before) reached.add(other);
  }
  return later !== earlier && reached.has(taskOf(plan, earlier));
}

/** One small file of each format. */
export const examples = {
  coxswain: [
    "plan.yaml",
    lines(
      "name: Café",
      "phases:",
      "  - key: p",
      "    name: P",
      "    tasks:",
      "      - {key: a, name: “A”, priority: high}",
    ),
  ],
  gsd: [
    "01-01-PLAN.md",
    lines("---", "phase: 01-base", "wave: 1", "files_modified: [a.ts]", "---", "<objective>Café “A”</objective>"),
  ],
  speckit: ["tasks.md", lines("## Phase 1: Café", "- [x] T001 “A”", "- [ ] T002 [P] B (depends on T001)", "  more")],
  kiro: ["tasks.md", lines("# Plan", "- [x] 1. Café “A”", "  - [x] 1.1 Step", "- [ ] 2. B")],
  taskmaster: [
    "tasks.json",
    JSON.stringify(
      {
        master: {
          tasks: [
            { id: 1, title: "Café “A”", status: "done" },
            { id: 2, dependencies: [1] },
          ],
        },
      },
      null,
      2,
    ),
  ],
  beads: [
    "issues.jsonl",
    jsonLines(
      { id: "a", title: "Café “A”", issue_type: "epic" },
      { id: "b", title: "B", dependencies: [{ type: "parent-child", depends_on_id: "a" }] },
    ),
  ],
};
