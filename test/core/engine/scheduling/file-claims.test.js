import { expect, test, vi } from "vitest";
import { engineWith } from "../engine.js";

test("the tasks that hold files, and those that are queued, are not read one by one", () => {
  const keys = (stem) => Array.from({ length: 100 }, (_, index) => `${stem}${index}`);
  const { store, act, idOf, nextRun } = engineWith([
    ...keys("a").map((key) => ({ key, name: key, files: [key], approval: true })),
    ...keys("b").map((key) => ({ key, name: key, dependsOn: ["a0"] })),
  ]);
  act("startInitiative", { hasAccount: true });
  const outcome = { kind: "result", summary: "", work: {}, diff: null, filesChanged: [], discarded: [], verify: null };
  for (const _ of keys("a")) act("applyReport", { runId: nextRun(), seq: 1, report: { type: "ended", outcome } });
  expect(store.execution.get(idOf("a99")).holdsFiles).toBe(true);

  const reads = vi.spyOn(store.task, "select");
  expect(act("dispatchNextTask").reason).toMatch(/^The task "b0" cannot start yet/);
  expect(reads.mock.calls.length).toBeLessThan(10);
});
