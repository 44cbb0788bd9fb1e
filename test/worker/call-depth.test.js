/** Calls between objects stay shallow, however much happens at once. */

import { runInDurableObject } from "cloudflare:test";
import { DurableObject, env } from "cloudflare:workers";
import { beforeEach, expect, test } from "vitest";
import { callDepth, countingDepth } from "../support/cloudflare/call-depth.js";
import { commandTask } from "../support/initiatives.js";
import { until } from "../support/scripted-runner.js";
import { createWorkspace } from "./support/workspace.js";

beforeEach(() => {
  callDepth.deepest = 0;
});

const tasksOf = (count) => Array.from({ length: count }, (_, index) => commandTask(`t${index}`));

async function withInitiatives(count, tasksEach) {
  const workspace = await createWorkspace();
  const initiatives = [];
  while (initiatives.length < count)
    initiatives.push(await workspace.initiative({ tasks: tasksOf(tasksEach), maxParallel: tasksEach }));
  return { ...workspace, initiatives };
}

test("the harness lets a chain of calls reach depth 16, and refuses the next", async () => {
  class Recursing extends DurableObject {
    recurse() {
      return this.env.WORKSPACE.getByName("itself").recurse();
    }
  }
  const { refused } = callDepth;
  const outcome = await runInDurableObject(env.PREVIEW.getByName("any"), (_, ctx) => {
    const object = new (countingDepth(Recursing))(ctx, { WORKSPACE: { getByName: () => object } });
    return object.recurse().catch((error) => error.message);
  });
  expect([outcome, callDepth.deepest]).toEqual([expect.stringContaining("depth limit exceeded"), 17]);
  callDepth.refused = refused;
});

test.each([
  [1, 40],
  [12, 2],
])("%i initiatives start %i tasks each together, and lose them together", async (count, tasksEach) => {
  const workspace = await withInitiatives(count, tasksEach);
  const slots = count * tasksEach;
  const runner = await workspace.runner({ slots });
  await until(() => runner.offers.length === slots);
  const restarted = await workspace.runner({ slots, runnerId: runner.runnerId });
  await until(() => restarted.offers.length === slots);
  expect(callDepth.deepest).toBeGreaterThan(2);
  expect(callDepth.deepest).toBeLessThanOrEqual(8);
});

test("the events of an action that an object sent reach the workspace with no request to carry them", async () => {
  const workspace = await withInitiatives(1, 1);
  await workspace.runner();
  await until(async () => (await workspace.api.all("GET /events")).some(({ type }) => type === "task:dispatched"));
});

test("a workspace with many initiatives is deleted", async () => {
  const { api } = await withInitiatives(12, 1);
  await api.call("DELETE /workspace", { query: { confirm: "Test" } });
  expect(callDepth.deepest).toBeLessThanOrEqual(8);
});
