import { expect, test } from "vitest";
import { createTaskSchema } from "../../../../core/contracts/initiative.ts";
import { engineWith, planOf } from "../engine.js";

const named = (...keys) => keys.map((key) => ({ key, name: key }));

test("a proposal's item follows an edit of the proposal, without being posted again", () => {
  const { store, act } = engineWith(named("a"));
  const { id } = act("importPlan", { format: "yaml", plan: planOf(named("a", "b", "c", "d")), warnings: [] });
  act("replaceProposedPlan", { id, plan: planOf(named("a", "b")) });
  expect(store.message.find({})).toMatchObject([
    { status: "pending", title: "A proposal of 1 change awaits your decision", waitingTasks: 1 },
  ]);
});

test("a task's item takes the task's new name", () => {
  const { store, act, idOf } = engineWith(named("a"));
  act("blockTaskByHand", { id: idOf("a"), reason: "Later." });
  act("editTask", { id: idOf("a"), name: "Charge $& more" });
  expect(store.message.find({})).toMatchObject([{ status: "pending", title: '"Charge $& more" is blocked' }]);
});

test("a blocked phase's item takes its new name, and counts the tasks added to it", () => {
  const { store, act } = engineWith(named("a"));
  const [{ id }] = store.phase.find({});
  act("blockPhase", { id, reason: "Later." });
  act("editPhase", { id, name: "Billing" });
  act("addTask", createTaskSchema.parse({ name: "b" }));
  expect(store.message.find({})).toMatchObject([
    { status: "pending", title: 'The phase "Billing" is blocked', waitingTasks: 2 },
  ]);
});
