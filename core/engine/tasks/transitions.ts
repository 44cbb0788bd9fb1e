/** Moves an execution from one status to another. A task's status is that of its main execution. */
import { invalid } from "../../errors.ts";
import type { RunRow } from "../../tables/replicated.ts";
import { type ExecutionRow, isEntry, type TaskRow } from "../../tables/tasks.ts";
import { isFinished, mayBecome, type TaskStatus } from "../../task-statuses.ts";
import { listOf } from "../../text.ts";
import { createAgent, markAgentHalted, markAgentResumed } from "../agents/agents.ts";
import { closeItem, postTaskItem, subjects } from "../inbox/items.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { dependantIds, liveRuns, prerequisiteIds, taskOf } from "../kernel/queries.ts";
import { createRun, stopRun } from "../scheduling/leases.ts";
import { markPhaseStarted, refreshExecutionsOf, refreshPhases, refreshReadiness } from "../scheduling/readiness.ts";

/** The one place where a status changes, so that totals, readiness and the inbox always follow it. */
export function setStatus(
  d: Decision,
  execution: ExecutionRow,
  status: TaskStatus,
  patch: Partial<ExecutionRow> = {},
): void {
  if (!mayBecome(execution.status, status))
    throw new Error(`The task "${execution.key}" cannot go from ${execution.status} to ${status}.`);
  if (isEntry(execution) && !isFinished({ status })) {
    const main = d.executions.require(execution.taskId);
    if (!main.racing)
      throw invalid(`The race for "${main.key}" is over. Fork the attempt's agent to go on from its work.`);
  }
  const finishedChange = Number(isFinished({ status })) - Number(isFinished(execution));
  const racing = execution.racing && status === "queued";
  d.executions.update(execution, { status, racing, blockedReason: null, ...patch });
  closeItem(d, subjects.task(execution.id));
  if (status !== "queued") d.clearTimer("task_backoff", execution.id);
  refreshReadiness(d, execution);
  if (finishedChange !== 0 && !isEntry(execution)) countFinished(d, taskOf(d, execution), finishedChange);
}

function countFinished(d: Decision, task: TaskRow, change: number): void {
  const phase = d.phases.require(task.phaseId);
  d.phases.update(phase, { finishedTaskCount: phase.finishedTaskCount + change });
  d.updateInitiative({ finishedTaskCount: d.initiative.finishedTaskCount + change });
  if (change < 0) refreshPhases(d, [phase]);
  for (const id of prerequisiteIds(d, task.id)) {
    if (d.executions.count({ id, status: "cancelled" })) flagCancelledPrerequisite(d, d.executions.require(id));
  }
}

/** Refuses a person's request unless the execution has one of these statuses. */
export function requireStatus({ key, status }: ExecutionRow, allowed: readonly TaskStatus[], verb: string): void {
  if (!allowed.includes(status)) throw invalid(`Cannot ${verb} the task "${key}": it is ${status.replace("_", " ")}.`);
}

export function queue(d: Decision, execution: ExecutionRow, patch: Partial<ExecutionRow> = {}): void {
  setStatus(d, execution, "queued", patch);
  d.emit("task:queued", taskRef(execution));
}

/** Queues an execution because a person asked for it, with its attempts, crashes and turns counted from zero. */
export function queueAfresh(d: Decision, execution: ExecutionRow): void {
  const agent = d.agents.get(execution.agentId);
  if (agent) d.agents.update(agent, { turnsAtLastInput: agent.turns });
  d.clearTimer("task_backoff", execution.id);
  queue(d, execution, { attempts: 0, crashes: 0, error: null, requested: true });
}

/** Gives a ready execution a run, which then waits for a slot, and an agent unless its task is a command. */
export function dispatch(d: Decision, execution: ExecutionRow): RunRow {
  const task = taskOf(d, execution);
  let agent = task.command === null ? d.agents.get(execution.agentId) : undefined;
  if (d.initiative.mode === "planning") d.updateInitiative({ mode: "execution" });
  markPhaseStarted(d, d.phases.require(task.phaseId));
  if (agent) markAgentResumed(d, agent);
  else if (task.command === null) agent = createAgent(d, "worker", execution);
  const agentId = agent?.id ?? null;
  const run = createRun(d, { kind: agent ? "agent" : "command", taskId: execution.id, agentId });
  const startedAt = execution.startedAt ?? d.timestamp;
  setStatus(d, execution, "in_progress", { runId: run.id, agentId, requested: true, startedAt });
  d.emit("task:dispatched", { ...taskRef(execution), runId: run.id, agentId });
  return run;
}

export function complete(d: Decision, execution: ExecutionRow, patch: Partial<ExecutionRow> = {}): void {
  setStatus(d, execution, "completed", { completedAt: d.timestamp, error: null, maybePushed: false, ...patch });
  d.emit("task:completed", { ...taskRef(execution), commitSha: execution.commitSha });
  for (const id of dependantIds(d, execution.id)) {
    const dependant = d.tasks.require(id);
    d.tasks.update(dependant, { unmetDependencies: dependant.unmetDependencies - 1 });
    refreshExecutionsOf(d, id);
  }
  refreshPhases(d, [d.phases.require(taskOf(d, execution).phaseId)]);
}

export function cancel(d: Decision, execution: ExecutionRow, reason: string): void {
  withdraw(d, execution, reason);
  setStatus(d, execution, "cancelled");
  d.emit("task:cancelled", taskRef(execution));
  flagCancelledPrerequisite(d, execution);
  refreshPhases(d, [d.phases.require(taskOf(d, execution).phaseId)]);
}

/** Only a completed task releases its dependants, so a cancelled one that has any needs a person. */
export function flagCancelledPrerequisite(d: Decision, cancelled: ExecutionRow): void {
  const waiting = dependantIds(d, cancelled.id)
    .flatMap((id) => d.executions.select(["key", "status"], { id }))
    .filter((dependant) => !isFinished(dependant));
  if (waiting.length === 0) return closeItem(d, subjects.task(cancelled.id));
  postTaskItem(d, cancelled, {
    type: "question",
    topic: "task_cancelled",
    title: `Other tasks wait for "${taskOf(d, cancelled).name}", which was cancelled`,
    body: `Waiting: ${listOf(waiting.map(({ key }) => key))}. Retry it, or mark it complete to let them go on without it.`,
    options: ["retry", "complete"],
  });
}

/** Refuses to disturb an execution whose commit a merge run may be pushing, or may have pushed before it was lost. */
export function requireNotPushed(d: Decision, { key, maybePushed }: ExecutionRow): void {
  if (!maybePushed) return;
  throw invalid(
    liveRuns(d).some((run) => run.kind === "integration")
      ? `The task "${key}" is being merged right now. Try again when that has ended.`
      : `The merge of the task "${key}" broke off, so its commit may be on the branch already. It waits for a runner to find out; try again after that.`,
  );
}

/** Takes an execution away from its run or from the merge queue, keeping its work. The caller then sets its status. */
export function withdraw(d: Decision, execution: ExecutionRow, reason: string): void {
  requireNotPushed(d, execution);
  stopRun(d, d.runs.get(execution.runId), reason);
  markAgentHalted(d, execution.agentId, "stopped", reason);
}

/** Stops a run and queues its work again, without using an attempt. */
export function suspendRun(d: Decision, run: RunRow, reason: string): void {
  if (run.status === "stopping" || run.status === "ended") return;
  stopRun(d, run, reason);
  const execution = d.executions.get(run.taskId);
  if (execution) queue(d, execution);
  else if (run.agentId) createRun(d, { kind: "agent", agentId: run.agentId });
}
