import { decide } from "../../../core/engine/decide.ts";
import { planSchema } from "../../../core/plan/schema.ts";
import { newId } from "../../../core/tables/columns.ts";
import { initiativeObjectTables } from "../../../core/tables/initiative-object.ts";
import { engineSettings } from "../../../durable-objects/shared/settings.ts";
import { createMemoryStore } from "../../support/memory-store.js";

export const planOf = (tasks) => planSchema.parse({ phases: [{ key: "p", name: "P", tasks }] });

/** An initiative in memory, with one phase of these tasks. */
export function engineWith(tasks) {
  const { store } = createMemoryStore(initiativeObjectTables);
  const act = (name, args) => decide(store, name, args, { now: 0, newId, settings: engineSettings({}) });
  act("createInitiative", { id: "i", workspaceId: "w", projectId: "p", name: "Plan", branch: "cw/plan" });
  act("replacePlan", { plan: planOf(tasks) });
  return {
    store,
    act,
    idOf: (key) => store.execution.find({ key })[0].id,
    nextRun: () => act("claimSlot", { slotId: newId(), runnerName: "test" }).runId,
  };
}
