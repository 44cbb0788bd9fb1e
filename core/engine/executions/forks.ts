import { invalid } from "../../errors.ts";
import type { CheckpointRow } from "../../tables/initiative-object.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import type { Decision } from "../kernel/decision.ts";
import { taskOf } from "../kernel/queries.ts";
import { addFollowUp } from "../plan/follow-ups.ts";
import { refreshReadiness } from "../scheduling/readiness.ts";
import { addEntry, announceRace } from "./races.ts";

/**
 * Makes the execution on which a fork of a worker goes on from a checkpoint: a new entry in the race for the worker's
 * task or, once that task has merged, a follow-up task that waits for approval.
 */
export function forkExecution(d: Decision, parent: AgentRow, point: CheckpointRow, prompt: string): ExecutionRow {
  const own = d.executions.get(parent.taskId);
  if (!own) throw invalid(`The agent ${parent.name} no longer has a task.`);
  const task = taskOf(d, own);
  const files = { work: point.work, startSha: point.baseSha };
  if (d.executions.require(task.id).status !== "completed") {
    const entry = addEntry(d, task, files);
    announceRace(d, task);
    return entry;
  }
  const rework = addFollowUp(d, { name: `Rework ${task.name}`, description: prompt, approval: true }, task);
  d.executions.update(rework, files);
  refreshReadiness(d, rework);
  return rework;
}
