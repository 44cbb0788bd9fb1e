import { expect, test } from "vitest";
import { agentTask } from "../../../support/initiatives.js";
import { engineWith } from "../engine.js";

test("a reservation that arrives again after its call was settled sets nothing aside, and so is never charged", () => {
  const { store, act, nextRun } = engineWith([agentTask("a")]);
  act("startInitiative", { hasAccount: true });
  const quote = { inputUsd: 0.1, outputUsdPerToken: 0.00002, maxTokens: 16_000, refined: false };
  const request = { runId: nextRun(), callId: "call", model: "priced", quote, promptUsd: 0.025 };
  expect(act("reserveCall", request).verdict).toBe("granted");
  act("settleCall", { callId: "call", costUsd: 0.2 });

  expect(act("reserveCall", request).verdict).not.toBe("granted");
  expect(store.modelCall.count({})).toBe(0);
});
