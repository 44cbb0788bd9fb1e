import { validatePlan } from "../plan/graph.ts";
import type { Plan, PlanTask } from "../plan/schema.ts";
import type { TaskRow } from "../tables/replicated.ts";
import type { Decision } from "./decision.ts";
import { requireActive } from "./lookups.ts";
import { indexPlan } from "./plan-index.ts";
import { changeTask, distinct, insertPhase, insertTask, removePhase, removeTask, taskPosition } from "./plan-rows.ts";
import { sameValue } from "./rows.ts";
import { completeTask, withdrawTask } from "./task-status.ts";

/** A whole plan's summaries, logs and lists of changed files would not fit in memory. */
const plannedFields = [
  "id",
  "phaseId",
  "position",
  "status",
  "key",
  "name",
  "description",
  "dependsOn",
  "priority",
  "category",
  "files",
  "approval",
  "command",
] as const;
type PlannedTask = Pick<TaskRow, (typeof plannedFields)[number]>;

const plannedTasks = (d: Decision) => d.tasks.select(plannedFields, { attemptOf: null }, { orderBy: ["position"] });

const differs = (task: PlannedTask, patch: Partial<PlannedTask>) =>
  plannedFields.some((field) => field in patch && !sameValue(task[field], patch[field]));

export function planTaskOf(task: PlannedTask): PlanTask {
  const { key, name, description, dependsOn, priority, category, files, approval } = task;
  const fields = {
    key,
    name,
    description,
    dependsOn,
    priority,
    category,
    files,
    approval,
    done: task.status === "completed",
  };
  return task.command === null ? fields : { ...fields, command: task.command };
}

export function exportPlan(d: Decision): Plan {
  const tasks = Map.groupBy(plannedTasks(d), (task) => task.phaseId);
  const phases = d.phases.find({}, { orderBy: ["position"] }).map(({ id, key, name, description, dependsOn }) => ({
    key,
    name,
    description,
    dependsOn,
    tasks: (tasks.get(id) ?? []).map(planTaskOf),
  }));
  const { name, goal } = d.initiative;
  return goal ? { name, goal, phases } : { name, phases };
}

/** Makes the stored plan this one. Whatever keeps its key keeps its progress, and a completed task stays completed. */
export function replacePlan(d: Decision, { plan }: { plan: Plan }): Plan {
  requireActive(d);
  validatePlan(plan);
  const oldPhases = new Map(d.phases.find({}).map((phase) => [phase.key, phase]));
  const oldTasks = new Map(plannedTasks(d).map((task) => [task.key, task]));
  const newlyDone: TaskRow[] = [];

  for (const [position, { tasks, ...fields }] of plan.phases.entries()) {
    const phase = oldPhases.get(fields.key) ?? insertPhase(d, fields, position);
    oldPhases.delete(fields.key);
    d.phases.update(phase, { ...fields, dependsOn: distinct(fields.dependsOn), position });
    for (const [index, planTask] of tasks.entries()) {
      const { done, command = null, ...rest } = planTask;
      const task = oldTasks.get(planTask.key);
      oldTasks.delete(planTask.key);
      const patch = { ...rest, command, phaseId: phase.id, position: taskPosition(phase, index) };
      if (!task) insertTask(d, phase, planTask, patch.position);
      else if (differs(task, patch)) changeTask(d, d.tasks.require(task.id), patch);
      if (task && done && task.status !== "completed") newlyDone.push(d.tasks.require(task.id));
    }
  }
  for (const task of oldTasks.values()) removeTask(d, d.tasks.require(task.id));
  for (const phase of oldPhases.values()) removePhase(d, phase);
  d.updateInitiative({ goal: plan.goal });
  indexPlan(d);
  for (const task of newlyDone) {
    withdrawTask(d, task, "Its task was marked as done.");
    completeTask(d, task);
  }
  return exportPlan(d);
}
