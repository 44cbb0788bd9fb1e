import { invalid } from "../errors.ts";
import { MAX_DEPENDENCIES } from "../limits.ts";
import type { Plan } from "./schema.ts";

type GraphPhase = { key: string; dependsOn: readonly string[]; tasks: readonly GraphTask[] };
type GraphTask = { key: string; dependsOn: readonly string[]; done?: boolean };

/** A phase is two nodes, its start and its end, so that a dependency between phases is one edge, not tasks × tasks. */
type Node = { label: string; weight: number; chain: number; waitsFor: Node[]; dependants: number };

/**
 * Checks keys, references and cycles, and returns each task's longest chain of unfinished tasks, itself included.
 * Throws an error that names the first fault.
 */
export function analyseGraph(phases: readonly GraphPhase[]): Map<string, number> {
  const { nodes, tasks } = buildGraph(phases);
  const free = nodes.filter((node) => node.dependants === 0);
  let resolved = 0;
  for (let node = free.pop(); node; node = free.pop()) {
    resolved++;
    node.chain += node.weight;
    for (const prerequisite of node.waitsFor) {
      prerequisite.chain = Math.max(prerequisite.chain, node.chain);
      if (--prerequisite.dependants === 0) free.push(prerequisite);
    }
  }
  if (resolved < nodes.length) {
    const cycle = findCycle(nodes.filter((node) => node.dependants > 0));
    throw invalid(`Dependency cycle: ${cycle.join(" → ")} (each waits for the next).`, { cycle });
  }
  return new Map([...tasks].map(([key, node]) => [key, node.chain]));
}

export function validatePlan(plan: Plan): void {
  analyseGraph(plan.phases);
}

function buildGraph(phases: readonly GraphPhase[]) {
  const nodes: Node[] = [];
  const tasks = new Map<string, Node>();
  const phaseEnds = new Map<string, Node>();
  const references: { from: Node; noun: "task" | "phase"; owner: GraphTask }[] = [];
  const addNode = (label: string, weight: number) => {
    const node: Node = { label, weight, chain: 0, waitsFor: [], dependants: 0 };
    nodes.push(node);
    return node;
  };
  const link = (from: Node, to: Node) => {
    from.waitsFor.push(to);
    to.dependants++;
  };

  for (const phase of phases) {
    if (phaseEnds.has(phase.key)) throw invalid(`Duplicate phase key "${phase.key}".`, { key: phase.key });
    const start = addNode(`phase ${phase.key}`, 0);
    const end = addNode(`phase ${phase.key}`, 0);
    phaseEnds.set(phase.key, end);
    link(end, start);
    references.push({ from: start, noun: "phase", owner: phase });
    for (const task of phase.tasks) {
      if (tasks.has(task.key)) throw invalid(`Duplicate task key "${task.key}".`, { key: task.key });
      const node = addNode(task.key, task.done ? 0 : 1);
      tasks.set(task.key, node);
      link(node, start);
      link(end, node);
      references.push({ from: node, noun: "task", owner: task });
    }
  }

  if (references.reduce((sum, { owner }) => sum + owner.dependsOn.length, 0) > MAX_DEPENDENCIES)
    throw invalid("The plan is over the limit of 200,000 dependencies.");
  for (const { from, noun, owner } of references) {
    for (const key of owner.dependsOn) {
      const target = (noun === "task" ? tasks : phaseEnds).get(key);
      if (!target) {
        throw invalid(`The ${noun} "${owner.key}" depends on an unknown ${noun}, "${key}".`, {
          key: owner.key,
          dependsOn: key,
        });
      }
      link(from, target);
    }
  }
  return { nodes, tasks };
}

/** Every unresolved node has an unresolved dependant, so following dependants must eventually repeat a node. */
function findCycle(unresolved: Node[]): string[] {
  const dependantOf = new Map<Node, Node>();
  for (const node of unresolved) for (const prerequisite of node.waitsFor) dependantOf.set(prerequisite, node);
  const walk = new Set<Node>();
  let node = unresolved[0];
  while (node && !walk.has(node)) {
    walk.add(node);
    node = dependantOf.get(node);
  }
  const path = [...walk];
  const labels = [...path.slice(node ? path.indexOf(node) : 0), node].reverse().map((step) => step?.label ?? "");
  const distinct = labels.filter((label, index) => label !== labels[index - 1]);
  return distinct.length > 1 ? distinct : [...distinct, ...distinct];
}
