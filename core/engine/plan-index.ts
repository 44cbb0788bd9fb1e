import { invalid } from "../errors.ts";
import { MAX_PHASES, MAX_TASKS } from "../limits.ts";
import { analyseGraph } from "../plan/graph.ts";
import { priorities } from "../plan/schema.ts";
import type { TaskRow } from "../tables/replicated.ts";
import { isFinished } from "../task-statuses.ts";
import { type Decision, phaseRef } from "./decision.ts";
import { recountWaitingTasks } from "./inbox.ts";
import { UNDER_WAY } from "./lookups.ts";
import { refreshPhases, refreshTask } from "./readiness.ts";
import { flagCancelledPrerequisite, queueTask } from "./task-status.ts";

const indexedFields = [
  "id",
  "key",
  "phaseId",
  "status",
  "attemptOf",
  "priority",
  "dependsOn",
  "chain",
  "dispatchRank",
  "unmetDependencies",
] as const;
type Linked = Pick<TaskRow, "id" | "key" | "dependsOn">;

const dispatchRank = (priority: TaskRow["priority"], chain: number) =>
  (priorities.length - priorities.indexOf(priority)) * (MAX_TASKS + 1) - chain;

/**
 * Checks the plan after an edit and brings everything derived from it up to date. It reads the whole graph, which
 * an edit can change anywhere, and writes only what differs. A throw undoes the edit with the transaction.
 */
export function indexPlan(d: Decision): void {
  const phases = d.phases.find({}, { orderBy: ["position"] });
  const tasks = d.tasks.select(indexedFields, {}, { orderBy: ["position"] });
  if (tasks.length > MAX_TASKS) throw invalid("An initiative is limited to 10,000 tasks.");
  if (phases.length > MAX_PHASES) throw invalid("An initiative is limited to 2,000 phases.");
  const byPhase = Map.groupBy(tasks, (task) => task.phaseId);
  const tasksOf = (phaseId: string) =>
    (byPhase.get(phaseId) ?? []).map((task) => ({ ...task, done: isFinished(task) }));
  const chains = analyseGraph(phases.map((phase) => ({ ...phase, tasks: tasksOf(phase.id) })));
  storeEdges(d, [...edgesOf(phases), ...edgesOf(tasks)]);

  const completed = new Set(tasks.filter((task) => task.status === "completed").map((task) => task.key));
  const attempts = new Set(tasks.filter((task) => task.attemptOf).map((task) => task.key));
  for (const task of tasks) {
    const attempt = task.dependsOn.find((key) => attempts.has(key));
    if (attempt) throw invalid(`"${attempt}" is one attempt in a race, so nothing can wait for it. Name its task.`);
    const unmet = task.dependsOn.filter((key) => !completed.has(key));
    if (unmet.length > 0 && UNDER_WAY.includes(task.status)) {
      throw invalid(`The task "${task.key}" has started, so it cannot wait for "${unmet[0]}". Block it first.`);
    }
    const chain = chains.get(task.key) ?? 0;
    const rank = dispatchRank(task.priority, chain);
    if (task.chain === chain && task.dispatchRank === rank && task.unmetDependencies === unmet.length) continue;
    const row = d.tasks.require(task.id);
    d.tasks.update(row, { chain, dispatchRank: rank, unmetDependencies: unmet.length });
    refreshTask(d, row);
  }

  const totals = (group: typeof tasks) => ({
    taskCount: group.length,
    finishedTaskCount: group.filter(isFinished).length,
  });
  for (const phase of phases) d.phases.update(phase, totals(byPhase.get(phase.id) ?? []));
  d.updateInitiative(totals(tasks));
  d.emit("plan:updated", { tasks: tasks.length });
  refreshPhases(d, phases);
  if (d.initiative.started) queueEverything(d);
  for (const task of d.tasks.find({ status: "cancelled" })) flagCancelledPrerequisite(d, task);
  recountWaitingTasks(d);
}

export function queueEverything(d: Decision): void {
  for (const phase of d.phases.find({ status: "pending" }, { orderBy: ["position"] })) {
    d.phases.update(phase, { status: "queued" });
    d.emit("phase:queued", phaseRef(phase));
  }
  for (const task of d.tasks.find({ status: "pending" }, { orderBy: ["position"] })) queueTask(d, task);
}

function edgesOf(nodes: readonly Linked[]) {
  const idOf = new Map(nodes.map((node) => [node.key, node.id]));
  return nodes.flatMap((node) =>
    node.dependsOn.map((key) => {
      const prerequisiteId = idOf.get(key) ?? "";
      return { id: `${node.id}>${prerequisiteId}`, dependantId: node.id, prerequisiteId };
    }),
  );
}

function storeEdges(d: Decision, edges: ReturnType<typeof edgesOf>): void {
  const obsolete = new Set(d.store.dependency.select(["id"], {}).map((edge) => edge.id));
  for (const edge of edges) if (!obsolete.delete(edge.id)) d.store.dependency.put(edge);
  for (const id of obsolete) d.store.dependency.delete({ id });
}
