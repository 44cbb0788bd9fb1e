import { expect, test } from "vitest";
import { simulate } from "./world.js";

async function traceOf(seed) {
  const lines = [];
  await simulate(seed, (line) => lines.push(line));
  return lines;
}

test("500 seeds keep every promise", async () => {
  const failures = [];
  const seen = new Set();
  for (let seed = 1; seed <= 500; seed++) {
    const world = await simulate(seed).catch(({ message }) => {
      failures.push(`${message}: npm run simulate -- --seed ${seed}`);
    });
    for (const initiative of world?.initiatives ?? []) {
      seen.add(initiative.row.pullRequest?.state);
      for (const { runnerName } of initiative.all("run")) seen.add(runnerName);
    }
    for (const { event } of world?.workspace.store.event.rows.values() ?? [])
      seen.add(event.type === "message:created" ? event.payload.topic : (event.payload.ending ?? event.type));
  }
  expect(failures).toEqual([]);
  // A simulation in which nothing goes wrong would pass too.
  expect([...seen]).toEqual(
    expect.arrayContaining([
      ...[
        "merge:completed",
        "merge:conflict",
        "merge:failed",
        "phase:reopened",
        "task:raced",
        "lost",
        "timeout",
        "crashed",
      ],
      ...["branch:moved", "branch:restored", "merge:restarted"],
      ...["question", "approval", "proposal", "task_failed", "task_cancelled", "budget", "project", "runner"],
      ...["open", "closed", "merged", "containers"],
    ]),
  );
});

test("a seed replays exactly, and another goes differently", async () => {
  const trace = await traceOf(7);
  expect(await traceOf(7)).toEqual(trace);
  expect(await traceOf(8)).not.toEqual(trace);
});
