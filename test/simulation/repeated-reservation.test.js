import { expect, test } from "vitest";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { reserveMonthly, settleMonthly, spentThisMonth } from "../../core/workspace/monthly-spend.ts";
import { createMemoryStore } from "../support/memory-store.js";

test("a reservation that is asked for again keeps its grant, even if it would no longer fit", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  const quote = { inputUsd: 0.06, outputUsdPerToken: 0.00002, maxTokens: 16_000, refined: true };
  const grant = reserveMonthly(store, { callId: "call", budgetUsd: 0.2, quote }, 0);
  expect(grant).toMatchObject({ verdict: "granted", maxTokens: 7000 });

  expect(reserveMonthly(store, { callId: "call", budgetUsd: 0.01, quote }, 0)).toEqual(grant);
  settleMonthly(store, { callId: "call", costUsd: 0.1 }, 0);
  expect(spentThisMonth(store, 0)).toBe(0.1);
});
