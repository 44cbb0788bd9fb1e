import { expect, test, vi } from "vitest";
import { decide } from "../../../../core/engine/decide.ts";
import { planSchema } from "../../../../core/plan/schema.ts";
import { newId } from "../../../../core/tables/columns.ts";
import { initiativeObjectTables } from "../../../../core/tables/initiative-object.ts";
import { engineSettings } from "../../../../durable-objects/shared/settings.ts";
import { createMemoryStore } from "../../../support/memory-store.js";

test("reading or replacing a plan loads whole only the tasks that change", () => {
  const { store } = createMemoryStore(initiativeObjectTables);
  const run = (name, args) => decide(store, name, args, { now: 0, newId, settings: engineSettings({}) });
  run("createInitiative", { id: "i", workspaceId: "w", projectId: "p", name: "Plan", branch: "cw/plan" });
  const tasks = ["a", "b", "c"].map((key) => ({ key, name: key }));
  run("replacePlan", { plan: planSchema.parse({ phases: [{ key: "p", name: "P", tasks }] }) });

  const reads = [vi.spyOn(store.task, "find"), vi.spyOn(store.task, "get")];
  const plan = run("exportPlan");
  plan.phases[0].tasks[1].name = "Renamed";
  expect(run("replacePlan", { plan })).toEqual(plan);
  const loaded = reads.flatMap(({ mock }) => mock.results.flatMap(({ value }) => value));
  expect(new Set(loaded.map(({ key }) => key))).toEqual(new Set(["b"]));
});
