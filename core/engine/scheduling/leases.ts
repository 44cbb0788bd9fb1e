/** A run is one job on a runner. Its lease is renewed by heartbeats, and its token works only while the lease lasts. */
import { backoffMs } from "../../backoff.ts";
import { leaseOver } from "../../errors.ts";
import { nullsOf } from "../../tables/columns.ts";
import type { RunRow } from "../../tables/replicated.ts";
import { runTable } from "../../tables/replicated.ts";
import { markAgentHalted } from "../agents/agents.ts";
import { closeItem, openItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { refreshReadiness } from "./readiness.ts";

/** How long a run that is told to stop has for its last checkpoint. */
const STOP_GRACE_MS = 20_000;
/** How long the gateway has to settle a dead run's calls before they are charged in full. */
const SETTLE_GRACE_MS = 30_000;

/** Crashes in a row, with no progress between them, before a person is asked. */
export const MAX_CRASHES = 8;

/** After the first two crashes a run starts again at once, since a restart of the runner is the usual cause. */
export const crashBackoffMs = (crashes: number) => backoffMs(crashes - 2, { firstMs: 1000, maxMs: 30_000 });

const BLANK_RUN = nullsOf(runTable);

export const createRun = (d: Decision, fields: Pick<RunRow, "kind"> & Partial<RunRow>): RunRow =>
  d.runs.insert({ ...BLANK_RUN, status: "pending", batch: [], ...fields });

/** The run that a token stands for. A lease past its deadline is over even if its timer has not fired. */
export function requireLeasedRun(d: Decision, runId: string) {
  const lease = d.store.lease.get(runId);
  if (!lease || (d.timer("lease", runId)?.dueAt ?? 0) <= d.now) throw leaseOver();
  return { run: d.runs.require(runId), lease };
}

/** Asks a run to save its work and end. The caller decides what becomes of its task. */
export function stopRun(d: Decision, run: RunRow | undefined, reason: string): void {
  if (!run || run.status === "stopping" || run.status === "ended") return;
  markAgentHalted(d, run.agentId, "stopped", reason);
  if (run.status === "pending") return closeRun(d, run, "stopped");
  d.runs.update(run, { status: "stopping" });
  d.setTimer("run_deadline", run.id, STOP_GRACE_MS);
  d.poke(run.id);
}

/** Ends the run and its lease, and gives its slot back to the workspace. */
export function closeRun(d: Decision, run: RunRow, ending: string): void {
  const lease = d.store.lease.get(run.id);
  d.runs.update(run, { status: "ended", ending, endedAt: d.timestamp });
  d.emit("run:ended", { runId: run.id, kind: run.kind, taskId: run.taskId, ending });
  if (lease) {
    d.store.lease.delete({ id: run.id });
    if (lease.containerWait) closeContainerItem(d);
    d.clearTimer("lease", run.id);
    d.clearTimer("run_deadline", run.id);
    d.owe({
      kind: "release",
      slotId: lease.slotId,
      runId: run.id,
      unanswered: ending === "lost" && lease.maxDurationMs === null,
    });
  }
  awaitSettlements(d, run.id, SETTLE_GRACE_MS);
  const execution = d.executions.get(run.taskId);
  if (execution?.runId !== run.id) return;
  d.executions.update(execution, { runId: null });
  refreshReadiness(d, execution);
}

/** Gives the gateway this long to settle the run's open calls, after which they are charged in full. */
export function awaitSettlements(d: Decision, runId: string, graceMs: number): void {
  for (const { id } of d.store.modelCall.find({ runId })) {
    if (!d.timer("unsettled_calls", id)) d.setTimer("unsettled_calls", id, graceMs);
  }
}

/** Takes the item about containers out of the inbox, unless some run has still been waiting too long for one. */
export function closeContainerItem(d: Decision): void {
  if (!openItem(d, subjects.container)) return;
  const leases = d.store.lease.select(["containerWait"], {});
  if (!leases.some(({ containerWait }) => containerWait?.overdue)) closeItem(d, subjects.container);
}
