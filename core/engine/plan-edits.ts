import type { z } from "zod";
import type {
  createPhaseSchema,
  createTaskSchema,
  updatePhaseSchema,
  updateTaskSchema,
} from "../contracts/initiative.ts";
import { AppError, invalid } from "../errors.ts";
import type { PhaseRow, TaskRow } from "../tables/replicated.ts";
import { slugify } from "../text.ts";
import { checkVersion, type Decision } from "./decision.ts";
import { dependantIds, findPhase, requireActive } from "./lookups.ts";
import { indexPlan } from "./plan-index.ts";
import {
  changeTask,
  distinct,
  endOfPhase,
  insertPhase,
  insertTask,
  lastPhase,
  phaseNamed,
  removePhase,
  removeTask,
} from "./plan-rows.ts";

type Kind = "task" | "phase";
type Dependency = { kind: Kind; id: string; dependsOn: string };

const rowsOf = (d: Decision, kind: Kind) => (kind === "task" ? d.tasks : d.phases);

/** Takes ids as well as keys. What is neither stays as it is, for `indexPlan` to refuse by name. */
const keysOf = (d: Decision, kind: Kind, references: readonly string[]) =>
  distinct(references.map((reference) => rowsOf(d, kind).get(reference)?.key ?? reference));

function freeKey(d: Decision, kind: Kind, name: string): string {
  const stem = slugify(name, kind);
  for (let number = 1; ; number++) {
    const key = number === 1 ? stem : `${stem}-${number}`;
    if (!rowsOf(d, kind).count({ key })) return key;
  }
}

export function addPhase(d: Decision, fields: z.output<typeof createPhaseSchema>): PhaseRow {
  requireActive(d);
  const key = fields.key ?? freeKey(d, "phase", fields.name);
  const phase = insertPhase(d, { ...fields, key, dependsOn: keysOf(d, "phase", fields.dependsOn) });
  indexPlan(d);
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
  indexPlan(d);
  return phase;
}

export function deletePhase(d: Decision, { id }: { id: string }): void {
  requireActive(d);
  const phase = d.phases.require(id);
  for (const task of d.tasks.find({ phaseId: id, attemptOf: null })) unlinkTask(d, task);
  for (const dependant of dependantIds(d, id).map((dependantId) => d.phases.require(dependantId))) {
    d.phases.update(dependant, { dependsOn: dependant.dependsOn.filter((key) => key !== phase.key) });
  }
  removePhase(d, phase);
  indexPlan(d);
}

export function addTask(d: Decision, { phaseId, ...fields }: z.output<typeof createTaskSchema>): TaskRow {
  requireActive(d);
  const phase = phaseId ? findPhase(d, phaseId) : (lastPhase(d) ?? phaseNamed(d, "Tasks"));
  const key = fields.key ?? freeKey(d, "task", fields.name);
  const task = insertTask(d, phase, { ...fields, key, dependsOn: keysOf(d, "task", fields.dependsOn) });
  indexPlan(d);
  return task;
}

export function editTask(
  d: Decision,
  { id, version, ...patch }: { id: string } & z.output<typeof updateTaskSchema>,
): TaskRow {
  requireActive(d);
  const task = d.tasks.require(id);
  if (task.attemptOf) throw invalid(`"${task.key}" is an attempt, and follows its task. Change that.`);
  checkVersion(task, version);
  const phase = findPhase(d, patch.phaseId ?? task.phaseId);
  const position = phase.id === task.phaseId ? task.position : endOfPhase(d, phase);
  changeTask(d, task, {
    ...patch,
    phaseId: phase.id,
    position,
    dependsOn: patch.dependsOn && keysOf(d, "task", patch.dependsOn),
  });
  indexPlan(d);
  return task;
}

export function deleteTask(d: Decision, { id }: { id: string }): void {
  requireActive(d);
  unlinkTask(d, d.tasks.require(id));
  indexPlan(d);
}

function unlinkTask(d: Decision, task: TaskRow): void {
  for (const dependant of dependantIds(d, task.id).flatMap((id) => d.tasks.get(id) ?? [])) {
    d.tasks.update(dependant, { dependsOn: dependant.dependsOn.filter((key) => key !== task.key) });
  }
  removeTask(d, task);
}

export function addTaskDependency(d: Decision, { id, dependsOn }: Omit<Dependency, "kind">): TaskRow {
  return editTask(d, { id, dependsOn: [...d.tasks.require(id).dependsOn, dependsOn] });
}

export function addPhaseDependency(d: Decision, { id, dependsOn }: Omit<Dependency, "kind">): PhaseRow {
  return editPhase(d, { id, dependsOn: [...d.phases.require(id).dependsOn, dependsOn] });
}

export function removeDependency(d: Decision, { kind, id, dependsOn }: Dependency): void {
  const row = rowsOf(d, kind).require(id);
  const [removed] = keysOf(d, kind, [dependsOn]);
  const kept = row.dependsOn.filter((key) => key !== removed);
  if (kept.length === row.dependsOn.length) {
    throw new AppError("NOT_FOUND", `The ${kind} "${row.key}" does not depend on "${removed}".`);
  }
  (kind === "task" ? editTask : editPhase)(d, { id, dependsOn: kept });
}
