/** Adds, changes and removes single phases and tasks. Follow any of these with `indexPlan`. */
import type { ProposedPhase } from "../contracts/planning.ts";
import { invalid } from "../errors.ts";
import type { PlanTask } from "../plan/schema.ts";
import type { PhaseRow, TaskRow } from "../tables/replicated.ts";
import { isFinished } from "../task-statuses.ts";
import { slugify } from "../text.ts";
import { giveInput, markAgentHalted } from "./agents.ts";
import { attemptsOf, releaseIfUnattempted } from "./attempt-links.ts";
import type { Decision } from "./decision.ts";
import { closeItem, subjects } from "./inbox.ts";
import { UNDER_WAY } from "./lookups.ts";
import { refreshTask } from "./readiness.ts";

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

export function insertTask(
  d: Decision,
  phase: PhaseRow,
  { done, ...task }: PlanTask,
  position = endOfPhase(d, phase),
): TaskRow {
  return d.tasks.insert({
    profileId: null,
    ...task,
    command: task.command ?? null,
    dependsOn: distinct(task.dependsOn),
    phaseId: phase.id,
    position,
    status: done ? "completed" : "pending",
    completedAt: done ? d.timestamp : null,
    unmetDependencies: 0,
    chain: 0,
    dispatchRank: 0,
    ready: false,
    requested: false,
    attemptOf: null,
    racing: false,
    startSha: null,
    repair: false,
    mergesBase: false,
    maybePushed: false,
    attempts: 0,
    crashes: 0,
    spentUsd: 0,
    filesChanged: [],
    runId: null,
    agentId: null,
    commitSha: null,
    startedAt: null,
    blockedReason: null,
    error: null,
    warning: null,
    summary: null,
    verify: null,
    work: null,
    diff: null,
  });
}

export function changeTask(d: Decision, task: TaskRow, patch: Partial<TaskRow>): void {
  const changes = (field: "command" | "description") => patch[field] !== undefined && patch[field] !== task[field];
  if (changes("command") && (task.racing || task.runId || task.status === "in_progress")) {
    throw invalid(`The task "${task.key}" is running, so its command cannot change. Block it first.`);
  }
  if (changes("description") && task.agentId && !isFinished(task) && task.status !== "merging") {
    giveInput(d, task.agentId, "message", `The task's description has been changed to:\n\n${patch.description}`);
  }
  d.tasks.update(task, { ...patch, dependsOn: patch.dependsOn && distinct(patch.dependsOn) });
  refreshTask(d, task);
  const { phaseId, position, description, dependsOn, files, priority, category } = task;
  for (const attempt of attemptsOf(d, task)) {
    const brief = isFinished(attempt) ? { dependsOn: [] } : { description, dependsOn, files, priority, category };
    changeTask(d, attempt, { ...brief, phaseId, position });
  }
}

/** Why a task may not be removed as a side effect of a larger edit, if it may not. */
export function obstacleToRemoval(task: TaskRow): string | undefined {
  if (task.runId || UNDER_WAY.includes(task.status))
    return `The task "${task.key}" is under way. Cancel it before removing it.`;
  if (task.work && !isFinished(task)) return `The task "${task.key}" has unmerged work. Cancel it before removing it.`;
  return undefined;
}

export function removeTask(d: Decision, task: TaskRow): void {
  const obstacle = obstacleToRemoval(task);
  if (obstacle) throw invalid(obstacle);
  for (const attempt of attemptsOf(d, task)) removeTask(d, attempt);
  closeItem(d, subjects.task(task.id));
  d.clearTimer("task_backoff", task.id);
  // A finished task's agent may have gone on to a follow-up.
  if (d.agents.get(task.agentId)?.taskId === task.id)
    markAgentHalted(d, task.agentId, "stopped", "Its task was removed.");
  d.tasks.remove(task);
  const raced = d.tasks.get(task.attemptOf);
  if (raced) releaseIfUnattempted(d, raced);
}

export function removePhase(d: Decision, phase: PhaseRow): void {
  closeItem(d, subjects.phase(phase.id));
  d.phases.remove(phase);
}

export const phaseNamed = (d: Decision, name: string) => {
  const key = slugify(name, "phase");
  return d.phases.first({ key }) ?? insertPhase(d, { key, name, description: "", dependsOn: [] });
};
