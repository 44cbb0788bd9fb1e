/** Two orders of messages that would leave ready work with no runner and no inbox item, and that seeds seldom hit. */
import { expect, test } from "vitest";
import { decide } from "../../core/engine/decide.ts";
import { confirmDelivery, takeDelivery } from "../../core/engine/kernel/outbox.ts";
import { planSchema } from "../../core/plan/schema.ts";
import { newId } from "../../core/tables/columns.ts";
import { initiativeObjectTables } from "../../core/tables/initiative-object.ts";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { applyEffects } from "../../core/workspace/apply-effects.ts";
import { demandOf, recordToldNoRunner } from "../../core/workspace/slots.ts";
import { commandTask, phase } from "../support/initiatives.js";
import { createMemoryStore } from "../support/memory-store.js";

/** An initiative with two ready tasks has just been told that there is no runner. The answer is on its way. */
function afterTelling() {
  const { store } = createMemoryStore(initiativeObjectTables);
  const workspace = createMemoryStore(workspaceObjectTables).store;
  const execute = (name, args) => {
    decide(store, name, args, { now: 0, newId, settings: { leaseMs: 30_000 } });
    const delivery = takeDelivery(store);
    if (!delivery) return;
    applyEffects(workspace, "i", delivery.effects, 0);
    confirmDelivery(store, delivery);
  };
  execute("createInitiative", { id: "i", workspaceId: "w", projectId: "p", name: "Goal", branch: "cw/goal" });
  execute("replacePlan", { plan: planSchema.parse({ phases: [phase("main", [commandTask("a"), commandTask("b")])] }) });
  execute("startInitiative", { hasAccount: true });
  const told = demandOf(workspace, "i");
  execute("reportNoRunner");
  return {
    execute,
    answerArrives: () => recordToldNoRunner(workspace, told),
    state: () => ({ ...demandOf(workspace, "i"), openItems: store.message.count({ status: "pending" }) }),
  };
}

test("the lack of a runner is reported once", () => {
  const { answerArrives, state } = afterTelling();
  answerArrives();
  expect(state()).toMatchObject({ wantsSlot: true, openItems: 1, toldNoRunner: true });
});

test("and again if a pause and a start closed the item meanwhile", () => {
  const { execute, answerArrives, state } = afterTelling();
  execute("pauseInitiative");
  execute("startInitiative", { hasAccount: true });
  answerArrives();
  expect(state()).toMatchObject({ wantsSlot: true, openItems: 0, toldNoRunner: false });
});

test("and again if a dead runner's late claim closed it", () => {
  const { execute, answerArrives, state } = afterTelling();
  answerArrives();
  execute("claimSlot", { slotId: "slot", runnerName: "gone" });
  expect(state()).toMatchObject({ wantsSlot: true, openItems: 0, toldNoRunner: false });
});
