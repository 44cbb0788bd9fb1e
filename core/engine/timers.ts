import type { Decision } from "./kernel/decision.ts";
import { fireDueTimers, type TimerHandlers } from "./kernel/timers.ts";
import { expirePreview, yieldPreviewSlot } from "./previews/previews.ts";
import { endRun } from "./runs/reports.ts";
import { createRun } from "./scheduling/leases.ts";
import { refreshReadiness } from "./scheduling/readiness.ts";
import { expireModelHold } from "./spend/model-holds.ts";
import { chargeUnsettledCalls } from "./spend/settlement.ts";

/** What happens when each kind of timer is due. */
const handlers: TimerHandlers = {
  lease: (d, runId) => endRun(d, runId, { kind: "crashed", message: "Its runner went silent." }, "lost"),
  run_deadline: (d, runId) =>
    endRun(d, runId, { kind: "failed", reason: "timeout", message: "The run went past its time limit." }, "timeout"),
  task_backoff: (d, id) => refreshReadiness(d, d.executions.require(id)),
  agent_backoff: (d, agentId) => createRun(d, { kind: "agent", agentId }),
  // The merge queue only waits for this timer to be gone.
  merge_backoff: () => {},
  model_hold: expireModelHold,
  unsettled_calls: chargeUnsettledCalls,
  preview: expirePreview,
  preview_yield: yieldPreviewSlot,
};

export const fireTimers = (d: Decision) => fireDueTimers(d, handlers);
