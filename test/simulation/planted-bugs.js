/** Each is made in the source text as it is loaded, in a thread of its own. No file changes. */
export const plantedBugs = [
  {
    name: "A task is ready with one dependency unmet",
    file: "core/engine/readiness.ts",
    from: "task.unmetDependencies === 0",
    to: "task.unmetDependencies <= 1",
  },
  {
    name: "A task is ready while its last run is still stopping",
    file: "core/engine/readiness.ts",
    from: "task.runId === null &&",
    to: "",
  },
  {
    name: "Declared files are ignored",
    file: "core/engine/dispatch.ts",
    from: "filesOverlap(task.files, holder.files)",
    to: "false",
  },
  {
    name: "A repeated report is applied again",
    file: "core/engine/run-reports.ts",
    from: "return seq > lastReportSeq;",
    to: "return seq >= lastReportSeq;",
  },
  {
    name: "A task can be taken back while it is being pushed",
    file: "core/engine/task-status.ts",
    from: "if (task.maybePushed)",
    to: "if (false)",
  },
  {
    name: "A push whose report was lost is not looked for",
    file: "core/merge-batch.ts",
    from: "const { tip, merged } = await this.#operations.readTip([...this.#waiting]);",
    to: "const { tip } = await this.#operations.readTip([...this.#waiting]); const merged = new Map();",
  },
  {
    name: "The whole stack lands when its first half passes",
    file: "core/merge-batch.ts",
    from: "this.#land(tried, step.commit)",
    to: "this.#land(stack, stack.at(-1).commit)",
  },
  {
    name: "Calls in flight are not counted against a budget",
    file: "core/budget.ts",
    from: "budgetUsd - spentUsd - reservedUsd",
    to: "budgetUsd - spentUsd",
  },
  {
    name: "A call that was never settled is free",
    file: "core/workspace/monthly-spend.ts",
    from: "costUsd ?? reservation.reservedUsd",
    to: "costUsd ?? 0",
  },
  {
    name: "A row that changed while its batch was on the way is taken as written",
    file: "core/engine/outbox.ts",
    from: "delete({ id, version })",
    to: "delete({ id })",
  },
  {
    name: "D1 batches share a number, so the fence lets a late one through",
    file: "core/engine/outbox.ts",
    from: "ledger.lastBatch + 1",
    to: "ledger.lastBatch",
  },
  {
    name: "An old demand for slots overwrites a newer one",
    file: "core/workspace/slots.ts",
    from: "if (demand.version <= known.version) return;",
    to: "",
  },
  {
    name: "A broken project asks nobody",
    file: "core/engine/decide.ts",
    from: "askAboutProjectHold(d);",
    to: "",
  },
  {
    name: "Tasks behind a cancelled one wait in silence",
    file: "core/engine/task-controls.ts",
    from: "flagCancelledPrerequisite(d, task);",
    to: "",
  },
];
