import { MAX_DEPENDENCIES } from "../../limits.ts";
import type { DraftPhase, DraftTask, Entry } from "./draft.ts";
import { malformed, type Place, type Warn } from "./source.ts";

export type StepCounter = (place: Place, steps: number) => void;

/** A few lines can imply millions of dependencies, so the steps that derive them are counted against a limit. */
export function stepCounter(maxSteps = 10 * MAX_DEPENDENCIES): StepCounter {
  let spent = 0;
  return (place, steps) => {
    spent += steps;
    if (spent > maxSteps) throw malformed(place, "The plan's order is over the limit of 200,000 dependencies.");
  };
}

/** Makes each stage wait for the one before. If that one is already done, it also waits for the last unfinished one. */
export function runInStages(stages: readonly DraftTask[][], countSteps: StepCounter): void {
  let previous: DraftTask[] = [];
  let unfinished: DraftTask[] = [];
  for (const stage of stages) {
    for (const task of stage) {
      const prerequisites = task.done ? previous : [...unfinished, ...previous];
      countSteps(task.place, prerequisites.length);
      for (const other of prerequisites) if (!task.needs.has(other)) task.needs.set(other, task.place);
    }
    previous = stage;
    if (stage.some((task) => !task.done)) unfinished = stage.filter((task) => !task.done);
  }
}

export function runInSequence(phases: readonly DraftPhase[]): void {
  for (const [index, phase] of phases.entries()) {
    const previous = phases[index - 1];
    if (previous && !phase.needs.has(previous)) phase.needs.set(previous, phase.place);
  }
}

/** A recursive function that yields its recursive calls, since a chain of 10,000 real ones would overflow the stack. */
type Walk = Generator<Walk, void>;

function run(root: Walk): void {
  const stack = [root];
  for (let walk = stack.at(-1); walk; walk = stack.at(-1)) {
    const step = walk.next();
    if (step.done) stack.pop();
    else stack.push(step.value);
  }
}

function dropEdge<Self extends Entry<Self>>(from: Self, to: Self, warn: Warn): void {
  const message = `"${from.key}" cannot wait for "${to.key}": that would close a cycle. The dependency is left out.`;
  warn(from.needs.get(to) ?? from.place, message);
  from.needs.delete(to);
}

/** Keeps the order, but moves each entry's prerequisites among `entries` ahead of it. */
export function inDependencyOrder<Self extends Entry<Self>>(entries: readonly Self[], warn: Warn): Self[] {
  const unseen = new Set(entries);
  const open = new Set<Self>();
  const ordered: Self[] = [];
  function* visit(entry: Self): Walk {
    if (!unseen.delete(entry)) return;
    open.add(entry);
    for (const other of entry.needs.keys()) {
      if (open.has(other)) dropEdge(entry, other, warn);
      else yield visit(other);
    }
    open.delete(entry);
    ordered.push(entry);
  }
  for (const entry of entries) run(visit(entry));
  return ordered;
}

/** Drops dependencies that close a cycle. It walks from the end, so those dropped are the ones that point forwards. */
export function breakCycles(phases: readonly DraftPhase[], warn: Warn): void {
  const phaseOf = new Map(phases.flatMap((phase) => phase.tasks.map((task) => [task, phase] as const)));
  const seen = new Set<DraftPhase | DraftTask>();
  const started = new Set<DraftPhase>();
  /** The tasks and phases on the walk's current path. Reaching one of them again means a cycle. */
  const open = new Set<DraftPhase | DraftTask>();
  const openParts = new Map<DraftPhase, number>();
  const mark = (part: DraftPhase | DraftTask, phase: DraftPhase, change: 1 | -1) => {
    if (change > 0) open.add(part);
    else open.delete(part);
    openParts.set(phase, (openParts.get(phase) ?? 0) + change);
  };

  function* visitStart(phase: DraftPhase): Walk {
    started.add(phase);
    mark(phase, phase, 1);
    for (const other of phase.needs.keys()) {
      if (openParts.get(other)) dropEdge(phase, other, warn);
      else if (!seen.has(other)) yield visitPhase(other);
    }
    mark(phase, phase, -1);
  }

  function* visitTask(task: DraftTask, phase: DraftPhase): Walk {
    seen.add(task);
    mark(task, phase, 1);
    if (!started.has(phase)) yield visitStart(phase);
    for (const other of task.needs.keys()) {
      const otherPhase = phaseOf.get(other) ?? phase;
      if (open.has(other) || open.has(otherPhase)) dropEdge(task, other, warn);
      else if (!seen.has(other)) yield visitTask(other, otherPhase);
    }
    mark(task, phase, -1);
  }

  function* visitPhase(phase: DraftPhase): Walk {
    seen.add(phase);
    if (!started.has(phase)) yield visitStart(phase);
    for (const task of phase.tasks.toReversed()) if (!seen.has(task)) yield visitTask(task, phase);
  }

  for (const phase of phases.toReversed()) if (!seen.has(phase)) run(visitPhase(phase));
}
