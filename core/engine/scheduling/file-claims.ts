/**
 * Tasks whose declared files overlap take turns. An execution holds its files until it merges, even while it is queued
 * again with unmerged work, because the next one would otherwise start from a tip without its change.
 */
import { filesOverlap } from "../../plan/overlap.ts";
import type { ExecutionRow, TaskRow } from "../../tables/tasks.ts";
import { isUnderWay } from "../../task-statuses.ts";
import type { Decision } from "../kernel/decision.ts";
import { tasksOf } from "../kernel/queries.ts";

type FileClaim = Pick<ExecutionRow, "taskId" | "key" | "status" | "holdsFiles"> & Pick<TaskRow, "files">;

export function heldFiles(d: Decision): FileClaim[] {
  const holders = d.executions.select(["taskId", "key", "status", "holdsFiles"], { holdsFiles: true });
  const tasks = tasksOf(d, holders, ["files"]);
  return holders
    .map((holder) => ({ ...holder, files: tasks.get(holder.taskId)?.files ?? [] }))
    .filter(({ files }) => files.length > 0);
}

/** The holders that keep a queued execution from starting. */
export function holdersInTheWay(holders: readonly FileClaim[], claim: Omit<FileClaim, "key" | "status">): FileClaim[] {
  return holders.filter(
    (holder) =>
      // Only one entry of a race will merge, so entries cannot conflict with each other.
      holder.taskId !== claim.taskId &&
      // Two that are both queued with unmerged work would otherwise wait for each other for ever.
      (isUnderWay(holder) || !claim.holdsFiles) &&
      filesOverlap(claim.files, holder.files),
  );
}
