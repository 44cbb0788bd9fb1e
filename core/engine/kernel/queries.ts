/** Reads that every part of the engine needs. */
import { AppError, invalid } from "../../errors.ts";
import type { PhaseRow, RunRow } from "../../tables/replicated.ts";
import type { Where } from "../../tables/store.ts";
import { taskView } from "../../tables/task-view.ts";
import { type ExecutionRow, isEntry, type TaskRow } from "../../tables/tasks.ts";
import type { Decision } from "./decision.ts";

/** A Durable Object's SQLite takes 100 parameters in a statement. */
const IDS_PER_QUERY = 90;

export const taskOf = (d: Decision, execution: Pick<ExecutionRow, "taskId">) => d.tasks.require(execution.taskId);

/** An execution as the API shows it. */
export const viewOf = (d: Decision, execution: ExecutionRow) => taskView(taskOf(d, execution), execution);

/** The entries of a task's races, oldest first, including those that are finished. */
export const entriesOf = (d: Decision, taskId: string) =>
  d.executions.find({ taskId }, { orderBy: ["id"] }).filter(isEntry);

/** Reads many rows by their ids, in as few queries as the limit on parameters allows. */
function readByIds<Row extends { id: string }>(
  ids: readonly string[],
  select: (where: { id: { in: string[] } }) => Row[],
): Map<string, Row> {
  const rows = new Map<string, Row>();
  for (let start = 0; start < ids.length; start += IDS_PER_QUERY)
    for (const row of select({ id: { in: ids.slice(start, start + IDS_PER_QUERY) } })) rows.set(row.id, row);
  return rows;
}

/** Adds to each task some fields of its main execution, such as the status, without loading either row whole. */
export function withProgress<Task extends { id: string }, Field extends keyof ExecutionRow>(
  d: Decision,
  tasks: readonly Task[],
  fields: readonly Field[],
): (Task & Pick<ExecutionRow, Field>)[] {
  const ids = tasks.map(({ id }) => id);
  const progress = readByIds(ids, (where) => d.executions.select(["id", ...fields], where));
  return tasks.map((task) => ({ ...task, ...(progress.get(task.id) as Pick<ExecutionRow, Field>) }));
}

/** Some fields of these executions' tasks, by the task's id. */
export function tasksOf<Field extends keyof TaskRow>(
  d: Decision,
  executions: readonly Pick<ExecutionRow, "taskId">[],
  fields: readonly Field[],
) {
  const ids = executions.map(({ taskId }) => taskId);
  return readByIds(ids, (where) => d.tasks.select(["id", ...fields], where));
}

/** The executions that match, in the order of their tasks in the plan. */
export function inPlanOrder(d: Decision, where: Where<ExecutionRow>): ExecutionRow[] {
  const executions = d.executions.find(where, { orderBy: ["id"] });
  const tasks = tasksOf(d, executions, ["position"]);
  const positionOf = ({ taskId }: ExecutionRow) => tasks.get(taskId)?.position ?? 0;
  return executions.sort((a, b) => positionOf(a) - positionOf(b));
}

export const executionsInPhase = (d: Decision, phaseId: string) =>
  d.tasks
    .select(["id"], { phaseId }, { orderBy: ["position"] })
    .flatMap(({ id }) => d.executions.find({ taskId: id }, { orderBy: ["id"] }));

export const unfinishedTaskCount = (d: Decision) => d.initiative.taskCount - d.initiative.finishedTaskCount;

export function findPhase(d: Decision, idOrKey: string): PhaseRow {
  const phase = d.phases.get(idOrKey) ?? d.phases.first({ key: idOrKey });
  if (!phase) throw new AppError("NOT_FOUND", `This initiative has no phase "${idOrKey}".`);
  return phase;
}

export const dependantIds = (d: Decision, prerequisiteId: string) =>
  d.store.dependency.find({ prerequisiteId }).map((edge) => edge.dependantId);

export const prerequisiteIds = (d: Decision, dependantId: string) =>
  d.store.dependency.find({ dependantId }).map((edge) => edge.prerequisiteId);

export const liveRuns = (d: Decision): RunRow[] =>
  d.runs.find({ status: { in: ["pending", "running", "stopping"] } }, { orderBy: ["id"] });

export function requireActive(d: Decision): void {
  const { status } = d.initiative;
  if (status !== "active") throw invalid(`The initiative is ${status}. Reopen it first.`);
}

/** The paths that the merged tasks changed. */
export const mergedPaths = (d: Decision) =>
  d.executions
    .select(["commitSha", "filesChanged"], { status: "completed" })
    .flatMap(({ commitSha, filesChanged }) => (commitSha ? filesChanged : []));

export const liveIntegration = (d: Decision) => liveRuns(d).find(({ kind }) => kind === "integration");
