import { expect, test } from "vitest";
import { advance, INACTIVITY_TIMEOUT_MS, newLifecycle, waitOf } from "../../core/sandbox/lifecycle.ts";
import { planSetup } from "../../core/sandbox/saved-setup.ts";
import { editContainers, handOver, slotSources } from "../../core/sandbox/slots.ts";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { HOUR_MS } from "../../core/time.ts";
import { createMemoryStore } from "../support/memory-store.js";

const timing = { leaseMs: 30_000, startDeadlineMs: 60_000 };

/** Has every start fail for `exit`, and returns the waits between them. */
function failStarts(exit, times) {
  let life = newLifecycle(0);
  return Array.from({ length: times }, () => {
    const seen = { now: life.dueAt, workState: "unopened", running: false, exit };
    const started = advance(life, seen, timing);
    const failed = advance(started.next, seen, timing);
    expect([started.action, failed.action]).toEqual(["start", "fail"]);
    life = failed.next;
    expect(advance(life, seen, timing).action).toBeUndefined();
    return { waitMs: life.dueAt - seen.now, ...waitOf(life, seen.now, timing) };
  });
}

test("without capacity it asks again at least every minute, and the lease always outlasts the wait", () => {
  const waits = failStarts("There is no container instance that can be provided to this Durable Object", 2000);
  expect(waits.slice(0, 8).map(({ waitMs }) => waitMs / 1000)).toEqual([1, 2, 4, 8, 16, 32, 60, 60]);
  expect(waits.every(({ waitMs, holdMs }) => waitMs <= 60_000 && holdMs > waitMs + timing.leaseMs)).toBe(true);
  expect(waits.findIndex(({ overdue }) => overdue)).toBe(6);
});

test("a container that fails in another way is tried more rarely, and its reason is shown", () => {
  expect(failStarts("exec format error", 15).at(-1)).toMatchObject({
    waitMs: 15 * 60_000,
    note: expect.stringContaining("exec format error"),
  });
});

test("one that boots and never reports in is replaced", () => {
  const seen = { workState: "unopened", running: true, exit: null };
  let step = advance(newLifecycle(0), { ...seen, now: 0, running: false }, timing);
  do step = advance(step.next, { ...seen, now: step.next.dueAt }, timing);
  while (!step.action);
  expect(step).toMatchObject({ action: "fail", next: { phaseAt: 300_000, problem: { capacity: false } } });
});

test("a busy container is looked at before it could be stopped, and one that is gone unheard is noticed", () => {
  const seen = { now: 0, workState: "opened", running: true, exit: null };
  const { next, action } = advance(newLifecycle(0), seen, { ...timing, leaseMs: HOUR_MS });
  expect(action).toBeUndefined();
  expect(next.dueAt).toBeLessThan(INACTIVITY_TIMEOUT_MS / 2);
  expect(advance(next, { ...seen, running: false }, timing).action).toBe("lose");
  expect(advance(next, { ...seen, workState: "over" }, timing).action).toBe("erase");
});

test("a snapshot serves only what it was made for, is refreshed daily, and a failed setup is not repeated at once", () => {
  const saved = { snapshot: { id: "s", fingerprint: "f", at: 0 }, failedSetup: null };
  expect(planSetup(saved, "f", HOUR_MS)).toEqual({ snapshotId: "s", makeNew: false });
  expect(planSetup(saved, "other", HOUR_MS)).toEqual({ snapshotId: null, makeNew: true });
  expect(planSetup(saved, "f", 25 * HOUR_MS)).toEqual({ snapshotId: "s", makeNew: true });
  expect(planSetup(saved, "f", 29 * 24 * HOUR_MS)).toEqual({ snapshotId: null, makeNew: true });
  const failed = { snapshot: null, failedSetup: { fingerprint: "f", at: 0 } };
  expect([HOUR_MS / 2, 2 * HOUR_MS].map((now) => planSetup(failed, "f", now).makeNew)).toEqual([false, true]);
});

test("a workspace gets containers, its own runners or both, within the operator's ceiling", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  const slots = (ceiling) =>
    Object.values(slotSources(store, ceiling, [{ slots: 2 }])).map(([source]) => source?.slots ?? 0);
  expect(slots(10)).toEqual([2, 10]);
  editContainers(store, 10, { runOn: "containers", maxRuns: 8 });
  expect([slots(10), slots(5), slots(0)]).toEqual([
    [0, 8],
    [0, 5],
    [2, 0],
  ]);
  editContainers(store, 10, { runOn: "runners" });
  expect(slots(10)).toEqual([2, 0]);
});

test("a run goes to a free runner after a failed start, but not once its container has been told to start again", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  const free = [{ runnerId: "own", bootId: "boot", slots: 1 }];
  const ask = (failures, runners) => handOver(store, { slotId: "slot", failures }, runners)?.runnerId;
  const container = { runnerId: "containers", bootId: "containers" };
  store.slot.put({ id: "slot", initiativeId: "i", runId: "run", ...container, state: "offered" });

  expect([ask(0, free), ask(1, [])]).toEqual([undefined, undefined]);
  expect(ask(1, free)).toBeUndefined();
  expect(ask(2, free)).toBe("own");
  // The Sandbox's order has arrived a second time.
  expect(ask(0, [])).toBe("own");
});
