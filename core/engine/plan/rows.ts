/** Adds, changes and removes single phases and tasks. Follow any of these with `reindexPlan`. */
import type { ProposedPhase } from "../../contracts/planning.ts";
import { invalid } from "../../errors.ts";
import type { PlanTask } from "../../plan/schema.ts";
import type { PhaseRow } from "../../tables/replicated.ts";
import { type ExecutionRow, NEW_EXECUTION, type TaskRow } from "../../tables/tasks.ts";
import { isFinished, isUnderWay } from "../../task-statuses.ts";
import { slugify } from "../../text.ts";
import { giveInput, markAgentHalted } from "../agents/agents.ts";
import { recallUnapproved } from "../gates/recall.ts";
import { closeItem, renameInTaskItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { refreshExecutionsOf } from "../scheduling/readiness.ts";
import { fail } from "../tasks/setbacks.ts";
import { queueAfresh, requireNotPushed } from "../tasks/transitions.ts";

/** Each phase has a range of task positions to itself, so that adding a task renumbers no other. */
const POSITIONS_PER_PHASE = 1_000_000;

export const taskPosition = (phase: PhaseRow, index: number) => phase.position * POSITIONS_PER_PHASE + index;

export function endOfPhase(d: Decision, phase: PhaseRow): number {
  const [last] = d.tasks.select(
    ["position"],
    { phaseId: phase.id },
    { orderBy: ["position"], descending: true, limit: 1 },
  );
  return last ? last.position + 1 : taskPosition(phase, 0);
}

export const lastPhase = (d: Decision) => d.phases.first({}, { orderBy: ["position"], descending: true });

export const distinct = (keys: readonly string[]) => [...new Set(keys)];

export function insertPhase(
  d: Decision,
  phase: ProposedPhase,
  position = (lastPhase(d)?.position ?? -1) + 1,
): PhaseRow {
  const { key, name, description } = phase;
  const progress = { status: "pending", blockedReason: null, open: false, taskCount: 0, finishedTaskCount: 0 } as const;
  return d.phases.insert({ key, name, description, dependsOn: distinct(phase.dependsOn), position, ...progress });
}

export const phaseNamed = (d: Decision, name: string) => {
  const key = slugify(name, "phase");
  return d.phases.first({ key }) ?? insertPhase(d, { key, name, description: "", dependsOn: [] });
};

export function removePhase(d: Decision, phase: PhaseRow): void {
  closeItem(d, subjects.phase(phase.id));
  d.phases.remove(phase);
}

/** What a task can be given beyond what a plan file can say. */
export type TaskOptions = Partial<Pick<TaskRow, "profileId" | "repair" | "mergesBase">>;

/** Every task is made here, with its main execution, whether a plan, a person or the engine asked for it. */
export function insertTask(
  d: Decision,
  phase: PhaseRow,
  { done, command, profileId = null, repair = false, mergesBase = false, ...fields }: PlanTask & TaskOptions,
  position = endOfPhase(d, phase),
): TaskRow {
  const task = d.tasks.insert({
    ...fields,
    ...{ profileId, repair, mergesBase, position, unmetDependencies: 0, chain: 0 },
    command: command ?? null,
    dependsOn: distinct(fields.dependsOn),
    phaseId: phase.id,
  });
  const finished = done && ({ status: "completed", completedAt: d.timestamp } as const);
  d.executions.insert({ ...NEW_EXECUTION, ...finished, id: task.id, taskId: task.id, key: task.key });
  return task;
}

export function changeTask(d: Decision, task: TaskRow, patch: Partial<TaskRow>): void {
  const changes = (field: "command" | "description") => patch[field] !== undefined && patch[field] !== task[field];
  for (const execution of d.executions.find({ taskId: task.id })) {
    if (changes("command")) dropResultOfOldCommand(d, execution);
    else if (changes("description")) tellOfNewDescription(d, execution, patch.description ?? "");
    if (patch.name) renameInTaskItem(d, execution.id, task.name, patch.name);
  }
  d.tasks.update(task, { ...patch, dependsOn: patch.dependsOn && distinct(patch.dependsOn) });
  if (patch.approval) recallUnapproved(d, task.id);
  refreshExecutionsOf(d, task.id);
}

const hasUnmergedResult = ({ status }: ExecutionRow) => status === "pending_approval" || status === "merging";

function dropResultOfOldCommand(d: Decision, execution: ExecutionRow): void {
  if (execution.racing || execution.runId || execution.status === "in_progress")
    throw invalid(`The task "${execution.key}" is running, so its command cannot change. Block it first.`);
  if (!hasUnmergedResult(execution)) return;
  requireNotPushed(d, execution);
  // It is not queued at once, because a person who changes a command then asks for a retry, which must still work.
  fail(d, execution, "Its command was changed after this result was made. Retry the task to run it as it is now.");
}

/**
 * A result that was made for the old description must not merge, so its agent gets the task back. The agent of a
 * cancelled task is told too, since a retry continues its conversation.
 */
function tellOfNewDescription(d: Decision, execution: ExecutionRow, description: string): void {
  if (!execution.agentId || execution.status === "completed") return;
  requireNotPushed(d, execution);
  giveInput(d, execution.agentId, "message", `The task's description has been changed to:\n\n${description}`);
  if (hasUnmergedResult(execution)) queueAfresh(d, execution);
}

/** Says why these executions cannot be removed without losing work, or returns undefined if they can. */
export function obstacleToRemoval(executions: readonly ExecutionRow[]): string | undefined {
  const busy = executions.find((execution) => execution.runId || isUnderWay(execution));
  if (busy) return `The task "${busy.key}" is under way. Cancel it before removing it.`;
  const unmerged = executions.find((execution) => execution.work && !isFinished(execution));
  return unmerged && `The task "${unmerged.key}" has unmerged work. Cancel it before removing it.`;
}

export function removeExecutions(d: Decision, executions: readonly ExecutionRow[]): void {
  const obstacle = obstacleToRemoval(executions);
  if (obstacle) throw invalid(obstacle);
  for (const execution of executions) {
    closeItem(d, subjects.task(execution.id));
    d.clearTimer("task_backoff", execution.id);
    // A finished task's agent may have gone on to a follow-up.
    if (d.agents.get(execution.agentId)?.taskId === execution.id)
      markAgentHalted(d, execution.agentId, "stopped", "Its task was removed.");
    d.executions.remove(execution);
  }
}

export function removeTask(d: Decision, task: TaskRow): void {
  removeExecutions(d, d.executions.find({ taskId: task.id }));
  d.tasks.remove(task);
}
