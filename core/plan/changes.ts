/** A plan as a set of phases and tasks by key, and the changes between two of them. */
import type { Change, ProposedPhase, ProposedTask } from "../contracts/planning.ts";
import { invalid } from "../errors.ts";
import type { Plan } from "./schema.ts";

export type FlatPlan = { phase: Map<string, ProposedPhase>; task: Map<string, ProposedTask> };

export const changeId = (change: Pick<Change, "entity" | "key">) => `${change.entity}:${change.key}`;

export function flatten(plan: Pick<Plan, "phases">): FlatPlan {
  return {
    phase: new Map(plan.phases.map(({ tasks: _, ...phase }) => [phase.key, phase])),
    task: new Map(
      plan.phases.flatMap((phase) => phase.tasks.map((task) => [task.key, { ...task, phase: phase.key }] as const)),
    ),
  };
}

export function assemble(flat: FlatPlan): Plan {
  const byPhase = Map.groupBy(flat.task.values(), (task) => task.phase);
  for (const [phase, [task]] of byPhase) {
    if (!flat.phase.has(phase)) throw invalid(`The task "${task?.key}" is in an unknown phase, "${phase}".`);
  }
  const tasksOf = (key: string) => (byPhase.get(key) ?? []).map(({ phase: _, ...task }) => task);
  return { phases: [...flat.phase.values()].map((phase) => ({ ...phase, tasks: tasksOf(phase.key) })) };
}

/** Compares flat records whatever the order of their fields. */
export function sameFields(a: object | null | undefined, b: object | null | undefined): boolean {
  const canonical = (value: typeof a) => (value ? JSON.stringify(value, Object.keys(value).sort()) : null);
  return canonical(a) === canonical(b);
}

function changesOf<Entity, Value extends object>(entity: Entity, from: Map<string, Value>, to: Map<string, Value>) {
  return [...new Set([...to.keys(), ...from.keys()])]
    .filter((key) => !sameFields(from.get(key), to.get(key)))
    .map((key) => ({ entity, key, before: from.get(key) ?? null, after: to.get(key) ?? null }));
}

export function diffPlans(from: FlatPlan, to: FlatPlan): Change[] {
  // A task that is done stays done, whatever the new plan says.
  const tasks = new Map(
    [...to.task].map(([key, task]) => [key, { ...task, done: task.done || Boolean(from.task.get(key)?.done) }]),
  );
  return [...changesOf("phase" as const, from.phase, to.phase), ...changesOf("task" as const, from.task, tasks)];
}

function setOrDelete<Value>(map: Map<string, Value>, key: string, value: Value | null): void {
  if (value) map.set(key, value);
  else map.delete(key);
}

export function applyChanges(plan: FlatPlan, changes: readonly Change[]): FlatPlan {
  const result = { phase: new Map(plan.phase), task: new Map(plan.task) };
  for (const change of changes) {
    if (change.entity === "phase") setOrDelete(result.phase, change.key, change.after);
    if (change.entity === "task") setOrDelete(result.task, change.key, change.after);
  }
  return result;
}

/** Lays `addition` over `plan`, takes out the keys named, and drops the dependencies on what was taken out. */
export function mergePlans(
  plan: FlatPlan,
  addition: FlatPlan,
  remove: { phases?: string[]; tasks?: string[] } = {},
): FlatPlan {
  const without = <Value extends { dependsOn: string[] }>(entries: [string, Value][], removed = new Set<string>()) =>
    new Map(
      entries
        .filter(([key]) => !removed.has(key))
        .map(([key, value]) => [key, { ...value, dependsOn: value.dependsOn.filter((other) => !removed.has(other)) }]),
    );
  return {
    phase: without([...plan.phase, ...addition.phase], new Set(remove.phases)),
    task: without([...plan.task, ...addition.task], new Set(remove.tasks)),
  };
}
