/** The actions that add, change or remove one phase, task or dependency. */
import type { z } from "zod";
import type {
  createPhaseSchema,
  createTaskSchema,
  updatePhaseSchema,
  updateTaskSchema,
} from "../../contracts/initiative.ts";
import { AppError, invalid } from "../../errors.ts";
import { mergedCodeWarning } from "../../merged-code.ts";
import type { PhaseRow } from "../../tables/replicated.ts";
import type { TaskView } from "../../tables/task-view.ts";
import { type ExecutionRow, isEntry, type TaskRow } from "../../tables/tasks.ts";
import { slugify } from "../../text.ts";
import { postNotice } from "../inbox/items.ts";
import { branchState } from "../kernel/branch-state.ts";
import { checkVersion, type Decision } from "../kernel/decision.ts";
import { dependantIds, executionsInPhase, findPhase, requireActive, taskOf, viewOf } from "../kernel/queries.ts";
import { reindexPlan } from "./reindex.ts";
import {
  changeTask,
  distinct,
  endOfPhase,
  insertPhase,
  insertTask,
  lastPhase,
  phaseNamed,
  removeExecutions,
  removePhase,
  removeTask,
  type TaskOptions,
} from "./rows.ts";

type Kind = "task" | "phase";
type Dependency = { kind: Kind; id: string; dependsOn: string };

/** A race's entry has an id and a key like a task's, but it has no place in the plan that could be edited. */
function plannedTask(d: Decision, id: string): TaskRow {
  const execution = d.executions.require(id);
  if (isEntry(execution)) throw invalid(`"${execution.key}" is an attempt, and follows its task. Change that.`);
  return d.tasks.require(id);
}

const keyedRows = (d: Decision, kind: Kind) => (kind === "task" ? d.executions : d.phases);

/** Turns ids into keys, and leaves anything else as it is. `reindexPlan` refuses a key that the plan does not have. */
const keysOf = (d: Decision, kind: Kind, references: readonly string[]) =>
  distinct(references.map((reference) => keyedRows(d, kind).get(reference)?.key ?? reference));

function freeKey(d: Decision, kind: Kind, name: string): string {
  const stem = slugify(name, kind);
  for (let number = 1; ; number++) {
    const key = number === 1 ? stem : `${stem}-${number}`;
    if (!keyedRows(d, kind).count({ key })) return key;
  }
}

export function addPhase(d: Decision, fields: z.output<typeof createPhaseSchema>): PhaseRow {
  requireActive(d);
  const key = fields.key ?? freeKey(d, "phase", fields.name);
  const phase = insertPhase(d, { ...fields, key, dependsOn: keysOf(d, "phase", fields.dependsOn) });
  reindexPlan(d);
  return phase;
}

export function editPhase(
  d: Decision,
  { id, version, ...patch }: { id: string } & z.output<typeof updatePhaseSchema>,
): PhaseRow {
  requireActive(d);
  const phase = d.phases.require(id);
  checkVersion(phase, version);
  d.phases.update(phase, { ...patch, dependsOn: patch.dependsOn && keysOf(d, "phase", patch.dependsOn) });
  reindexPlan(d);
  return phase;
}

export function deletePhase(d: Decision, { id }: { id: string }): void {
  requireActive(d);
  const phase = d.phases.require(id);
  warnOfMergedCode(d, id, executionsInPhase(d, id));
  for (const task of d.tasks.find({ phaseId: id })) unlinkTask(d, task);
  for (const dependant of dependantIds(d, id).map((dependantId) => d.phases.require(dependantId))) {
    d.phases.update(dependant, { dependsOn: dependant.dependsOn.filter((key) => key !== phase.key) });
  }
  removePhase(d, phase);
  reindexPlan(d);
}

export function addTask(
  d: Decision,
  { phaseId, ...fields }: z.output<typeof createTaskSchema> & TaskOptions,
): TaskView {
  requireActive(d);
  const phase = phaseId ? findPhase(d, phaseId) : (lastPhase(d) ?? phaseNamed(d, "Tasks"));
  const key = fields.key ?? freeKey(d, "task", fields.name);
  const task = insertTask(d, phase, { ...fields, key, dependsOn: keysOf(d, "task", fields.dependsOn) });
  reindexPlan(d);
  return viewOf(d, d.executions.require(task.id));
}

export function editTask(
  d: Decision,
  { id, version, ...patch }: { id: string } & z.output<typeof updateTaskSchema>,
): TaskView {
  requireActive(d);
  const task = plannedTask(d, id);
  const main = d.executions.require(id);
  checkVersion(main, version);
  const phase = findPhase(d, patch.phaseId ?? task.phaseId);
  const position = phase.id === task.phaseId ? task.position : endOfPhase(d, phase);
  const dependsOn = patch.dependsOn && keysOf(d, "task", patch.dependsOn);
  changeTask(d, task, { ...patch, phaseId: phase.id, position, dependsOn });
  reindexPlan(d);
  return viewOf(d, main);
}

export function deleteTask(d: Decision, { id }: { id: string }): void {
  requireActive(d);
  const execution = d.executions.require(id);
  warnOfMergedCode(d, id, [execution]);
  if (!isEntry(execution)) unlinkTask(d, taskOf(d, execution));
  else {
    removeExecutions(d, [execution]);
    // Races are settled for the executions that a decision has written, and this may have been the last entry.
    d.executions.touch(d.executions.require(execution.taskId), {});
  }
  reindexPlan(d);
}

function warnOfMergedCode(d: Decision, removedId: string, executions: readonly ExecutionRow[]): void {
  const lostIds = branchState(d).loss?.taskIds ?? [];
  const body = mergedCodeWarning(executions.filter(({ id }) => !lostIds.includes(id)));
  if (body) postNotice(d, `removed:${removedId}`, { title: "A removed task's code is still on the branch", body });
}

function unlinkTask(d: Decision, task: TaskRow): void {
  for (const dependant of dependantIds(d, task.id).flatMap((id) => d.tasks.get(id) ?? [])) {
    d.tasks.update(dependant, { dependsOn: dependant.dependsOn.filter((key) => key !== task.key) });
  }
  removeTask(d, task);
}

export function addTaskDependency(d: Decision, { id, dependsOn }: Omit<Dependency, "kind">): TaskView {
  return editTask(d, { id, dependsOn: [...plannedTask(d, id).dependsOn, dependsOn] });
}

export function addPhaseDependency(d: Decision, { id, dependsOn }: Omit<Dependency, "kind">): PhaseRow {
  return editPhase(d, { id, dependsOn: [...d.phases.require(id).dependsOn, dependsOn] });
}

export function removeDependency(d: Decision, { kind, id, dependsOn }: Dependency): void {
  const row = kind === "task" ? plannedTask(d, id) : d.phases.require(id);
  const [removed] = keysOf(d, kind, [dependsOn]);
  const kept = row.dependsOn.filter((key) => key !== removed);
  if (kept.length === row.dependsOn.length)
    throw new AppError("NOT_FOUND", `The ${kind} "${row.key}" does not depend on "${removed}".`);
  (kind === "task" ? editTask : editPhase)(d, { id, dependsOn: kept });
}
