import { expect, test } from "vitest";
import { createTaskSchema, taskSchema } from "../../../../core/contracts/initiative.ts";
import { engineWith } from "../engine.js";

test("a receipt that was stored before spend had an estimated part is still a valid response", () => {
  const { act } = engineWith([]);
  const { estimatedUsd: _, ...receipt } = act("addTask", createTaskSchema.parse({ name: "a" }));
  expect(taskSchema.parse({ ...receipt, initiativeId: receipt.id }).estimatedUsd).toBe(0);
});
