/** A scheduler has `next()`, the key of a task to start now if there is one, and `finish(key)`. */
import { decide } from "../../core/engine/decide.ts";
import { planSchema } from "../../core/plan/schema.ts";
import { newId } from "../../core/tables/columns.ts";
import { initiativeObjectTables } from "../../core/tables/initiative-object.ts";
import { createMemoryStore } from "../../test/support/memory-store.js";

const settings = { defaultModel: "unused", leaseMs: 30_000, maxTurns: 1 };
const RESULT = { kind: "result", summary: "", work: null, diff: null, filesChanged: [], discarded: [], verify: null };

/** The production decisions. Their clock stands still, so no lease runs out; merging takes no time. */
export function coxswainScheduler(phases, slots) {
  const { store } = createMemoryStore(initiativeObjectTables);
  const now = Date.now();
  const command = (name, args) => decide(store, name, args, { now, newId, settings });
  const names = { id: newId(), workspaceId: newId(), projectId: newId(), name: "Bench", branch: "cw/bench" };
  command("createInitiative", { ...names, maxParallel: slots });
  command("replacePlan", { plan: planSchema.parse({ phases: phases.map(asResearch) }) });
  command("startInitiative", {});
  const runs = new Map();
  return {
    next() {
      const { runId } = command("claimSlot", { slotId: newId(), runnerName: "bench" });
      const key = runId && store.task.get(store.run.get(runId).taskId).key;
      runs.set(key, runId);
      return key;
    },
    finish: (key) =>
      command("applyReport", { runId: runs.get(key), seq: 1, report: { type: "ended", outcome: RESULT } }),
  };
}

/** Such a task is complete without a change to merge. */
const asResearch = (phase) => ({ ...phase, tasks: phase.tasks.map((task) => ({ ...task, category: "research" })) });

export function firstInFirstOut(prerequisites) {
  const waiting = new Map(prerequisites);
  const done = new Set();
  const queue = [];
  function admit() {
    for (const [key, needs] of waiting)
      if (needs.every((need) => done.has(need)) && waiting.delete(key)) queue.push(key);
  }
  admit();
  return {
    next: () => queue.shift(),
    finish(key) {
      done.add(key);
      admit();
    },
  };
}

/** The time at which the last task ends. */
export function scheduleLength(scheduler, durations, slots) {
  const running = [];
  let now = 0;
  for (let finished = 0; finished < durations.size; finished++) {
    while (running.length < slots) {
      const key = scheduler.next();
      if (!key) break;
      running.push({ key, endsAt: now + durations.get(key) });
    }
    const first = running.sort((a, b) => a.endsAt - b.endsAt).shift();
    if (!first) throw new Error(`The schedule stalled after ${finished} of ${durations.size} tasks.`);
    now = first.endsAt;
    scheduler.finish(first.key);
  }
  return now;
}
