import type { TimerRow } from "../tables/initiative-object.ts";
import type { InitiativeStore } from "../tables/store.ts";
import type { Decision } from "./decision.ts";
import { releaseModels } from "./holds.ts";
import { expirePreview, yieldPreviewSlot } from "./previews.ts";
import { refreshTask } from "./readiness.ts";
import { endRun } from "./run-reports.ts";
import { createRun } from "./runs.ts";
import { chargeUnsettledCalls } from "./spend.ts";

const onDue: Record<TimerRow["kind"], (d: Decision, targetId: string) => void> = {
  lease: (d, runId) =>
    endRun(d, d.runs.require(runId), { kind: "crashed", message: "Its runner went silent." }, "lost"),
  run_deadline: (d, runId) =>
    endRun(
      d,
      d.runs.require(runId),
      { kind: "failed", reason: "timeout", message: "The run went past its time limit." },
      "timeout",
    ),
  task_backoff: (d, taskId) => refreshTask(d, d.tasks.require(taskId)),
  planner_backoff: (d, agentId) => createRun(d, { kind: "agent", agentId }),
  // Its absence is all that the merge queue waits for.
  merge_backoff: () => {},
  model_hold: (d) => releaseModels(d),
  unsettled_calls: chargeUnsettledCalls,
  preview: expirePreview,
  preview_yield: yieldPreviewSlot,
};

export function nextTimer(store: InitiativeStore): TimerRow | undefined {
  return store.timer.find({}, { orderBy: ["dueAt"], limit: 1 })[0];
}

export function fireTimers(d: Decision): void {
  for (let timer = nextTimer(d.store); timer && timer.dueAt <= d.now; timer = nextTimer(d.store)) {
    d.clearTimer(timer.kind, timer.targetId);
    onDue[timer.kind](d, timer.targetId);
  }
}
