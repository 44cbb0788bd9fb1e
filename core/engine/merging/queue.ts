/** Decides what the initiative's one integration run does next: merge, sync, land, inspect or restore. */

import type { LeaseRow } from "../../tables/initiative-object.ts";
import type { RunRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { branchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveIntegration } from "../kernel/queries.ts";
import { projectStopsRuns } from "../scheduling/dispatch.ts";
import { createRun } from "../scheduling/leases.ts";

export type IntegrationKind = NonNullable<LeaseRow["action"]>;

const MAX_BATCH = 64;

/** The results that wait to be merged, oldest first. While the verify command is known to fail, only repairs count. */
function mergeable(d: Decision) {
  const waiting = d.executions.select(["id", "maybePushed"], { status: "merging" }, { orderBy: ["updatedAt", "id"] });
  return d.initiative.projectHold ? waiting.filter(({ id }) => d.tasks.count({ id, repair: true })) : waiting;
}

export function nextIntegration(d: Decision): IntegrationKind | undefined {
  return d.timer("merge_backoff") || liveIntegration(d) ? undefined : wantedIntegration(d);
}

/** An initiative with nothing to do keeps no timer. */
export function dropNeedlessBackoff(d: Decision): void {
  if (d.timer("merge_backoff") && !wantedIntegration(d)) d.clearTimer("merge_backoff");
}

function wantedIntegration(d: Decision): IntegrationKind | undefined {
  const { inspect, loss } = branchState(d);
  if (loss) return inspect ? "inspect" : loss.toRestore.length > 0 ? "restore" : undefined;
  const { branchJob } = d.initiative;
  if (branchJob === "sync") return "sync";
  if (!projectStopsRuns(d) && mergeable(d).length > 0) return "merge";
  return branchJob ?? (inspect ? "inspect" : undefined);
}

export function startIntegration(d: Decision, kind: IntegrationKind): RunRow {
  if (kind === "inspect" || kind === "restore") {
    const toRestore = kind === "restore" ? branchState(d).loss?.toRestore : undefined;
    return createRun(d, { kind: "integration", batch: toRestore?.slice(0, MAX_BATCH) ?? [] });
  }
  const batch = kind === "merge" ? takeWaiting(d, []) : [];
  const run = createRun(d, { kind: "integration", batch: batch.map(({ id }) => id) });
  d.emit("merge:started", { runId: run.id, keys: batch.map(({ key }) => key) });
  return run;
}

/** Adds the results that have come since a merge began. Its runner asks for this, and must then report on them too. */
export function widenBatch(d: Decision, run: RunRow): void {
  const late = run.status === "stopping" || projectStopsRuns(d) ? [] : takeWaiting(d, run.batch);
  if (late.length === 0) return;
  d.runs.update(run, { batch: [...run.batch, ...late.map((task) => task.id)] });
  d.emit("merge:joined", { runId: run.id, keys: late.map((task) => task.key) });
}

function takeWaiting(d: Decision, takenIds: readonly string[]): ExecutionRow[] {
  const batch = mergeable(d)
    .filter(({ id }) => !takenIds.includes(id))
    // Those that a lost run may have pushed go first, so that the doubt about them ends.
    .sort((a, b) => Number(b.maybePushed) - Number(a.maybePushed))
    .slice(0, MAX_BATCH - takenIds.length)
    .map(({ id }) => d.executions.require(id));
  for (const execution of batch) d.executions.update(execution, { maybePushed: true });
  return batch;
}

/** The results in the run's batch that it has not yet merged or rejected. */
export function undecidedResults(d: Decision, run: RunRow): ExecutionRow[] {
  return run.batch
    .flatMap((id) => d.executions.get(id) ?? [])
    .filter(({ status, maybePushed }) => status === "merging" && maybePushed);
}
