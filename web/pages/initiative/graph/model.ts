import type { Phase, Task } from "../../../../core/contracts/initiative.ts";
import { isFinished } from "../../../../core/task-statuses.ts";
import { isPlanned } from "../../../lib/planned.ts";
import type { PlanData } from "../view.ts";

/** `endOf` marks the end of a phase that others wait for, in place of an edge between each pair of tasks. */
export type GraphNode = { id: string; after: string[] } & ({ task: Task } | { endOf: Phase });

export function graphOf({ phases, taskByKey, phaseByKey, tasksOf }: PlanData): Map<string, GraphNode> {
  const nodes = new Map<string, GraphNode>();
  const awaited = new Set(phases.flatMap((phase) => phase.dependsOn));
  for (const phase of phases) {
    const phaseEnds = phase.dependsOn.flatMap((key) => phaseByKey.get(key)?.id ?? []);
    const tasks = tasksOf(phase).filter(isPlanned);
    for (const task of tasks) {
      const before = task.dependsOn.flatMap((key) => taskByKey.get(key) ?? []);
      const startsPhase = !before.some(({ phaseId }) => phaseId === phase.id);
      nodes.set(task.id, {
        id: task.id,
        task,
        after: [...before.map(({ id }) => id), ...(startsPhase ? phaseEnds : [])],
      });
    }
    if (!awaited.has(phase.key)) continue;
    const followed = new Set(tasks.flatMap((task) => task.dependsOn));
    const ends = tasks.filter(({ key }) => !followed.has(key)).map(({ id }) => id);
    nodes.set(phase.id, { id: phase.id, endOf: phase, after: tasks.length > 0 ? ends : phaseEnds });
  }
  // Phases and tasks are fetched apart, so for a moment one may name what the other lacks.
  for (const node of nodes.values()) node.after = node.after.filter((id) => nodes.has(id));
  return nodes;
}

/** The longest chain of unfinished tasks, in order, with the ends of phases on its way. */
export function criticalPath(nodes: Map<string, GraphNode>): GraphNode[] {
  const dependants = Map.groupBy(
    [...nodes.values()].flatMap((node) => node.after.map((id) => ({ id, node }))),
    ({ id }) => id,
  );
  const unmet = new Map([...nodes.values()].map((node) => [node, node.after.length]));
  const ready = [...nodes.values()].filter((node) => node.after.length === 0);
  type Chain = { node: GraphNode; length: number; previous?: Chain };
  const chains = new Map<string, Chain>();
  const longer = (best: Chain | undefined, other: Chain | undefined) =>
    (other?.length ?? 0) > (best?.length ?? 0) ? other : best;
  for (const node of ready) {
    const previous = node.after.map((id) => chains.get(id)).reduce(longer, undefined);
    const weight = "task" in node && !isFinished(node.task) ? 1 : 0;
    chains.set(node.id, { node, previous, length: (previous?.length ?? 0) + weight });
    for (const { node: next } of dependants.get(node.id) ?? []) {
      unmet.set(next, (unmet.get(next) ?? 0) - 1);
      if (unmet.get(next) === 0) ready.push(next);
    }
  }
  const path: GraphNode[] = [];
  for (let chain = [...chains.values()].reduce(longer, undefined); chain; chain = chain.previous) path.push(chain.node);
  return path.reverse();
}
