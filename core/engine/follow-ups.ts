import { createTaskSchema } from "../contracts/initiative.ts";
import { AppError } from "../errors.ts";
import type { TaskRow } from "../tables/replicated.ts";
import type { Decision } from "./decision.ts";
import { addTask } from "./plan-edits.ts";
import { phaseNamed } from "./plan-rows.ts";
import { queueAfresh } from "./task-status.ts";

/** Adds work that a person has just asked for, in a phase that waits for nothing, and queues it. */
export function addFollowUp(
  d: Decision,
  fields: Pick<TaskRow, "name" | "description"> & { key?: string },
  patch: Partial<TaskRow> = {},
): TaskRow {
  const { dependsOn = [], ...rest } = patch;
  const parsed = createTaskSchema.safeParse({ ...fields, priority: "high", dependsOn });
  if (!parsed.success)
    throw new AppError("LIMIT_EXCEEDED", "The follow-up task's description is over the limit of 256 KB.");
  const task = addTask(d, { ...parsed.data, phaseId: phaseNamed(d, patch.repair ? "Repairs" : "Follow-ups").id });
  d.tasks.update(task, { requested: true, ...rest });
  if (task.status === "pending") queueAfresh(d, task);
  return task;
}
