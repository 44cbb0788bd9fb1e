import { filesOverlap } from "../plan/overlap.ts";
import type { RunRow, TaskRow } from "../tables/replicated.ts";
import type { Where } from "../tables/store.ts";
import { createAgent, markAgentResumed } from "./agents.ts";
import { type Decision, taskRef } from "./decision.ts";
import { liveRuns, UNDER_WAY } from "./lookups.ts";
import { markPhaseStarted } from "./readiness.ts";
import { createRun } from "./runs.ts";
import { setTaskStatus } from "./task-status.ts";

const SCAN_PAGE = 20;

/** Priority, then longest remaining chain, then oldest. */
export const DISPATCH_ORDER = ["dispatchRank", "id"] as const;

export const hasRoomForRun = (d: Decision) => liveRuns(d).filter((run) => run.taskId).length < d.initiative.maxParallel;

export function tooManyAwaitApproval(d: Decision): boolean {
  const limit = d.initiative.maxPendingApprovals;
  return limit !== null && d.tasks.count({ status: "pending_approval" }) >= limit;
}

export function projectStopsRuns(d: Decision): boolean {
  const hold = d.initiative.projectHold;
  return hold !== null && hold.reason !== "verify";
}

/** Tasks keep their files until they merge, or the next one would start from a tip without their change. */
export const tasksHoldingFiles = (d: Decision) =>
  d.tasks
    .select(["id", "key", "files", "attemptOf"], { status: { in: UNDER_WAY } })
    .filter((task) => task.files.length > 0);

type FileClaim = Pick<TaskRow, "files" | "attemptOf">;

/** Only one of a race's attempts will merge, so they cannot conflict. */
export const contendForFiles = (a: FileClaim, b: FileClaim) =>
  (a.attemptOf === null || a.attemptOf !== b.attemptOf) && filesOverlap(a.files, b.files);

/** The first ready task, in dispatch order, that nothing keeps from running now. */
export function nextTask(d: Decision, among: Where<TaskRow> = {}): TaskRow | undefined {
  if (projectStopsRuns(d) || !hasRoomForRun(d)) return undefined;
  const where: Where<TaskRow> = { ...among, ready: true };
  if (tooManyAwaitApproval(d)) where.requested = true;
  let holders: ReturnType<typeof tasksHoldingFiles> | undefined;
  for (let offset = 0; ; offset += SCAN_PAGE) {
    const page = d.tasks.select(["id", "files", "command", "attemptOf"], where, {
      orderBy: DISPATCH_ORDER,
      limit: SCAN_PAGE,
      offset,
    });
    for (const task of page) {
      if (task.command === null && d.initiative.modelHold) continue;
      if (task.files.length > 0) holders ??= tasksHoldingFiles(d);
      if (!holders?.some((holder) => contendForFiles(task, holder))) return d.tasks.require(task.id);
    }
    if (page.length < SCAN_PAGE) return undefined;
  }
}

export function nextAutomaticTask(d: Decision): TaskRow | undefined {
  const { paused, started } = d.initiative;
  return paused ? undefined : nextTask(d, started ? {} : { requested: true });
}

/** Gives a ready task its run, which then waits for a slot. */
export function dispatchTask(d: Decision, task: TaskRow): RunRow {
  let agent = task.command === null ? d.agents.get(task.agentId) : undefined;
  if (d.initiative.mode === "planning") d.updateInitiative({ mode: "execution" });
  markPhaseStarted(d, d.phases.require(task.phaseId));
  if (agent) markAgentResumed(d, agent);
  else if (task.command === null) agent = createAgent(d, task);
  const agentId = agent?.id ?? null;
  const run = createRun(d, { kind: agent ? "agent" : "command", taskId: task.id, agentId });
  const runId = run.id;
  setTaskStatus(d, task, "in_progress", { runId, agentId, requested: true, startedAt: task.startedAt ?? d.timestamp });
  d.emit("task:dispatched", { ...taskRef(task), runId, agentId });
  return run;
}
