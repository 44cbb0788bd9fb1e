import { expect, test } from "vitest";
import { engineWith } from "../engine.js";

test("an agent whose cancelled task is edited and retried is told the new description", () => {
  const { act, idOf, nextRun } = engineWith([{ key: "a", name: "a", description: "Use red." }]);
  const id = idOf("a");
  act("startInitiative", { hasAccount: true });
  const runId = nextRun();
  act("cancelTask", { id });
  act("applyReport", { runId, seq: 1, report: { type: "ended", outcome: { kind: "stopped" } } });
  act("editTask", { id, description: "Use blue." });
  act("retryTask", { id });
  const { job } = act("openRun", { runId: nextRun(), maxDurationMs: 1000 });
  expect(job.inputs).toMatchObject([{ kind: "message", text: expect.stringContaining("Use blue.") }]);
});
