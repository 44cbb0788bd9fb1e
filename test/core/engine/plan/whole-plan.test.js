import { expect, test, vi } from "vitest";
import { engineWith } from "../engine.js";

test("reading or replacing a plan loads whole only the tasks that change", () => {
  const { store, act } = engineWith(["a", "b", "c"].map((key) => ({ key, name: key })));

  const reads = [vi.spyOn(store.task, "find"), vi.spyOn(store.task, "get")];
  const plan = act("exportPlan");
  plan.phases[0].tasks[1].name = "Renamed";
  expect(act("replacePlan", { plan })).toEqual(plan);
  const loaded = reads.flatMap(({ mock }) => mock.results.flatMap(({ value }) => value));
  expect(new Set(loaded.map(({ key }) => key))).toEqual(new Set(["b"]));
});
