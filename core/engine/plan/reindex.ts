import { invalid } from "../../errors.ts";
import { MAX_PHASES, MAX_TASKS } from "../../limits.ts";
import { analyseGraph } from "../../plan/graph.ts";
import { priorities } from "../../plan/schema.ts";
import { isEntry, type TaskRow } from "../../tables/tasks.ts";
import { isFinished, isUnderWay } from "../../task-statuses.ts";
import { recountWaitingTasks } from "../inbox/items.ts";
import { type Decision, phaseRef } from "../kernel/decision.ts";
import { inPlanOrder } from "../kernel/queries.ts";
import { refreshPhases, refreshReadiness } from "../scheduling/readiness.ts";
import { flagCancelledPrerequisite, queue } from "../tasks/transitions.ts";

const indexedFields = ["id", "key", "phaseId", "priority", "dependsOn", "chain", "unmetDependencies"] as const;
type Linked = Pick<TaskRow, "id" | "key" | "dependsOn">;

const dispatchRank = (priority: TaskRow["priority"], chain: number) =>
  (priorities.length - priorities.indexOf(priority)) * (MAX_TASKS + 1) - chain;

/**
 * Checks the plan after an edit and brings everything derived from it up to date. It reads the whole graph, which
 * an edit can change anywhere, and writes only what differs. A throw undoes the edit with the transaction.
 */
export function reindexPlan(d: Decision): void {
  const phases = d.phases.find({}, { orderBy: ["position"] });
  const executions = d.executions.select(["id", "taskId", "key", "status", "dispatchRank"], {});
  const executionsOf = Map.groupBy(executions, ({ taskId }) => taskId);
  const statuses = new Map(executions.map(({ id, status }) => [id, status]));
  const tasks = d.tasks.select(indexedFields, {}, { orderBy: ["position"] }).map((task) => {
    const status = statuses.get(task.id) ?? "pending";
    return { ...task, status, done: isFinished({ status }) };
  });
  if (tasks.length > MAX_TASKS) throw invalid("An initiative is limited to 10,000 tasks.");
  if (phases.length > MAX_PHASES) throw invalid("An initiative is limited to 2,000 phases.");
  refuseEntryKeys(tasks, new Set(executions.filter(isEntry).map(({ key }) => key)));
  const byPhase = Map.groupBy(tasks, (task) => task.phaseId);
  const chains = analyseGraph(phases.map((phase) => ({ ...phase, tasks: byPhase.get(phase.id) ?? [] })));
  storeEdges(d, [...edgesOf(phases), ...edgesOf(tasks)]);

  const completed = new Set(tasks.filter((task) => task.status === "completed").map((task) => task.key));
  for (const task of tasks) {
    const own = executionsOf.get(task.id) ?? [];
    const unmet = task.dependsOn.filter((key) => !completed.has(key));
    if (unmet.length > 0 && own.some(isUnderWay))
      throw invalid(`The task "${task.key}" has started, so it cannot wait for "${unmet[0]}". Block it first.`);
    const chain = chains.get(task.key) ?? 0;
    const rank = dispatchRank(task.priority, chain);
    const isRanked = own.every((execution) => execution.dispatchRank === rank);
    if (isRanked && task.chain === chain && task.unmetDependencies === unmet.length) continue;
    d.tasks.update(d.tasks.require(task.id), { chain, unmetDependencies: unmet.length });
    for (const execution of own.map(({ id }) => d.executions.require(id))) {
      d.executions.update(execution, { dispatchRank: rank });
      refreshReadiness(d, execution);
    }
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
  for (const execution of d.executions.find({ status: "cancelled" })) flagCancelledPrerequisite(d, execution);
  recountWaitingTasks(d);
}

/** The API shows a race's entries beside the tasks, so no task may take an entry's key or depend on it. */
function refuseEntryKeys(tasks: readonly Linked[], entryKeys: ReadonlySet<string>): void {
  for (const { key, dependsOn } of tasks) {
    if (entryKeys.has(key)) throw invalid(`The key "${key}" belongs to an attempt in a race. Choose another.`);
    const entry = dependsOn.find((needed) => entryKeys.has(needed));
    if (entry) throw invalid(`"${entry}" is one attempt in a race, so nothing can wait for it. Name its task.`);
  }
}

export function queueEverything(d: Decision): void {
  for (const phase of d.phases.find({ status: "pending" }, { orderBy: ["position"] })) {
    d.phases.update(phase, { status: "queued" });
    d.emit("phase:queued", phaseRef(phase));
  }
  for (const execution of inPlanOrder(d, { status: "pending" })) queue(d, execution);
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
