import { createTaskSchema } from "../../contracts/initiative.ts";
import { AppError } from "../../errors.ts";
import type { ExecutionRow, TaskRow } from "../../tables/tasks.ts";
import { head } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { queueAfresh } from "../tasks/transitions.ts";
import { addTask } from "./edits.ts";
import { phaseNamed, type TaskOptions } from "./rows.ts";

type FollowUp = Pick<TaskRow, "name" | "description"> &
  Partial<Pick<TaskRow, "key" | "dependsOn" | "approval" | "command">> &
  TaskOptions;

/**
 * Adds and queues work that a person has just asked for, in a phase that waits for nothing. Work that goes on from
 * an `original` task keeps that task's category, files, approval and profile. Returns the new task's main execution.
 */
export function addFollowUp(
  d: Decision,
  { repair, mergesBase, ...fields }: FollowUp,
  original?: TaskRow,
): ExecutionRow {
  const { category, files, approval, profileId } = original ?? {};
  const inherited = { category, files, approval, profileId };
  const parsed = createTaskSchema.safeParse({
    ...inherited,
    ...fields,
    name: head(fields.name, 500),
    priority: "high",
  });
  if (!parsed.success)
    throw new AppError("LIMIT_EXCEEDED", "The follow-up task's description is over the limit of 256 KB.");
  const phaseId = phaseNamed(d, repair ? "Repairs" : "Follow-ups").id;
  const execution = d.executions.require(addTask(d, { ...parsed.data, phaseId, repair, mergesBase }).id);
  d.executions.update(execution, { requested: true });
  if (execution.status === "pending") queueAfresh(d, execution);
  return execution;
}
