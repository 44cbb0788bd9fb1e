/** Chooses what runs next. */
import type { Where } from "../../tables/store.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns, tasksOf } from "../kernel/queries.ts";
import { heldFiles, holdersInTheWay } from "./file-claims.ts";

const SCAN_PAGE = 20;

/** Priority, then longest remaining chain, then oldest. */
export const DISPATCH_ORDER = ["dispatchRank", "id"] as const;

export const hasRoomForRun = (d: Decision) => liveRuns(d).filter((run) => run.taskId).length < d.initiative.maxParallel;

export function tooManyAwaitApproval(d: Decision): boolean {
  const limit = d.initiative.maxPendingApprovals;
  return limit !== null && d.executions.count({ status: "pending_approval" }) >= limit;
}

/** A failing verify command only stops merges. Any other fault of the project would fail every run. */
export function projectStopsRuns(d: Decision): boolean {
  const hold = d.initiative.projectHold;
  return hold !== null && hold.reason !== "verify";
}

/** The first ready execution, in dispatch order, that nothing keeps from running now. */
export function nextExecution(d: Decision, among: Where<ExecutionRow> = {}): ExecutionRow | undefined {
  if (projectStopsRuns(d) || !hasRoomForRun(d)) return undefined;
  const where: Where<ExecutionRow> = { ...among, ready: true };
  if (tooManyAwaitApproval(d)) where.requested = true;
  let holders: ReturnType<typeof heldFiles> | undefined;
  for (let offset = 0; ; offset += SCAN_PAGE) {
    const query = { orderBy: DISPATCH_ORDER, limit: SCAN_PAGE, offset };
    const page = d.executions.select(["id", "taskId", "holdsFiles"], where, query);
    if (page.length === 0) return undefined;
    const tasks = tasksOf(d, page, ["files", "command"]);
    for (const execution of page) {
      const task = tasks.get(execution.taskId);
      if (!task || (task.command === null && d.initiative.modelHold)) continue;
      if (task.files.length > 0) holders ??= heldFiles(d);
      const claim = { ...execution, files: task.files };
      if (holdersInTheWay(holders ?? [], claim).length === 0) return d.executions.require(execution.id);
    }
    if (page.length < SCAN_PAGE) return undefined;
  }
}

/** Before the initiative is started, only what a person has asked for runs. While it is paused, nothing does. */
export function nextAutomaticExecution(d: Decision): ExecutionRow | undefined {
  const { paused, started } = d.initiative;
  return paused ? undefined : nextExecution(d, started ? {} : { requested: true });
}
