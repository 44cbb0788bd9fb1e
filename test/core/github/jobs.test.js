import { expect, test } from "vitest";
import { noteResponse } from "../../../core/github/allowance.ts";
import { judgeFailure } from "../../../core/github/fix-ups.ts";
import {
  beginJob,
  enqueue,
  finishJob,
  nextJob,
  nextJobDueAt,
  publishDelayMs,
  rateLimitWaitMs,
} from "../../../core/github/jobs.ts";
import { githubObjectTables } from "../../../core/tables/github-object.ts";
import { createMemoryStore } from "../../support/memory-store.js";

const publish = { kind: "publish", initiativeId: "a" };

function run(store, meanwhile = () => {}) {
  const row = nextJob(store);
  beginJob(store, row);
  meanwhile();
  finishJob(store, row, 1000);
}

test("a burst of changes is one job, and a change during its run is one more", () => {
  const { store } = createMemoryStore(githubObjectTables);
  for (const dueAt of [500, 200, 900]) enqueue(store, publish, dueAt);
  expect([store.job.count({}), nextJobDueAt(store)]).toEqual([1, 200]);
  run(store, () => enqueue(store, publish, 30_000));
  expect(nextJobDueAt(store)).toBe(30_000);
  run(store);
  expect(nextJobDueAt(store)).toBeUndefined();
});

test("a command runs once, even if it is delivered again while it runs or after", () => {
  const { store } = createMemoryStore(githubObjectTables);
  const deliver = () => enqueue(store, { kind: "comment", commentId: 1 }, 5);
  deliver();
  run(store, deliver);
  deliver();
  expect(nextJob(store)).toBeUndefined();
});

test.each([
  [["task:dispatched"], undefined, undefined],
  [["task:completed"], undefined, 300],
  [["task:completed"], { pullNumber: 1, awaited: [] }, 30_000],
  [["task:completed"], { pullNumber: 1, awaited: [{}] }, 300],
  [["agent:charged", "run:ended"], { pullNumber: 1, awaited: [] }, undefined],
  [["message:created"], { pullNumber: 1, awaited: [] }, 300],
])("%j with the link %j shows after %s ms", (types, link, delayMs) =>
  expect(publishDelayMs(types, link)).toBe(delayMs),
);

test.each([
  [403, { "retry-after": "7", "x-ratelimit-remaining": "0" }, "", 7000],
  [403, { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "130" }, "", 31_000],
  [403, {}, "You have exceeded a secondary rate limit", 60_000],
  [429, {}, "", 60_000],
  [403, { "x-ratelimit-remaining": "9" }, "Resource not accessible", undefined],
])("a %i with %j and %j means waiting %s ms", (status, headers, message, waitMs) =>
  expect(rateLimitWaitMs({ status, headers, message }, 100_000)).toBe(waitMs),
);

test("jobs that each create something go at once for a while, and then at most 500 in an hour", () => {
  const { store } = createMemoryStore(githubObjectTables);
  enqueue(store, publish, 0);
  const times = [];
  for (let now = 0; now < 3_600_000 && times.length < 1000; now = nextJobDueAt(store)) {
    noteResponse(store, new Response(null, { status: 201 }), now);
    times.push(now);
  }
  expect([times[99], times.length]).toEqual([0, 499]);
});

const done = (sha) => ({ sha, status: "completed" });

test.each([
  ["start", "h", [done("a"), { sha: "b", status: undefined }]],
  ["stale", "newer", []],
  ["repeated", "h", [done("h")]],
  ["busy", "h", [{ sha: "a", status: "blocked" }]],
  ["capped", "h", [done("a"), done("b"), done("c")]],
])("a failure is judged %s", (verdict, branchTip, earlier) =>
  expect(judgeFailure({ sha: "h", branchTip, earlier, allowance: 3 })).toBe(verdict),
);

test.each(["branch:restored", "branch:moved"])("a branch that has work again after %s gets its pull request", (type) =>
  expect(publishDelayMs([type], undefined)).toBe(publishDelayMs(["task:completed"], undefined)),
);
