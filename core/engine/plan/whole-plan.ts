/** Reads and replaces the plan as one document. */
import { validatePlan } from "../../plan/graph.ts";
import type { Plan, PlanTask } from "../../plan/schema.ts";
import type { TaskView } from "../../tables/task-view.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import type { Decision } from "../kernel/decision.ts";
import { requireActive, withProgress } from "../kernel/queries.ts";
import { sameValue } from "../kernel/rows.ts";
import { complete, withdraw } from "../tasks/transitions.ts";
import { reindexPlan } from "./reindex.ts";
import { changeTask, distinct, insertPhase, insertTask, removePhase, removeTask, taskPosition } from "./rows.ts";

const plannedFields = [
  "id",
  "phaseId",
  "position",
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
type PlannedTask = Pick<TaskView, (typeof plannedFields)[number] | "status">;

/** Only the status is read from executions. A whole plan's summaries and logs would not fit in memory. */
const plannedTasks = (d: Decision) =>
  withProgress(d, d.tasks.select(plannedFields, {}, { orderBy: ["position"] }), ["status"]);

const differs = (task: PlannedTask, patch: Partial<PlannedTask>) =>
  plannedFields.some((field) => field in patch && !sameValue(task[field], patch[field]));

export function planTaskOf(task: PlannedTask): PlanTask {
  const { key, name, description, dependsOn, priority, category, files, approval, command, status } = task;
  const fields = {
    key,
    name,
    description,
    dependsOn,
    priority,
    category,
    files,
    approval,
    done: status === "completed",
  };
  return command === null ? fields : { ...fields, command };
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
  const newlyDone: ExecutionRow[] = [];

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
      if (task && done && task.status !== "completed") newlyDone.push(d.executions.require(task.id));
    }
  }
  for (const task of oldTasks.values()) removeTask(d, d.tasks.require(task.id));
  for (const phase of oldPhases.values()) removePhase(d, phase);
  d.updateInitiative({ goal: plan.goal });
  reindexPlan(d);
  for (const execution of newlyDone) {
    withdraw(d, execution, "Its task was marked as done.");
    complete(d, execution);
  }
  return exportPlan(d);
}
