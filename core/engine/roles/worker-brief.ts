import type { AgentJob, TaskBrief } from "../../contracts/runner.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { head } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { prerequisiteIds, taskOf, viewOf, withProgress } from "../kernel/queries.ts";

/** All of a task's dependencies' reports share this much of its prompt. */
const DEPENDENCY_REPORT_CHARS = 60_000;
const MAX_REPORTS = 300;
const MAX_REPORTS_PER_PHASE = 50;

export function taskBrief(d: Decision, execution: ExecutionRow): TaskBrief {
  const { id, key, name, description, category, files } = viewOf(d, execution);
  return { id, key, name, description, category, files };
}

/** A worker is told its task, its phase, and what the tasks that it had to wait for reported. */
export function workerBrief(d: Decision, execution: ExecutionRow): AgentJob["brief"] {
  const phase = d.phases.require(taskOf(d, execution).phaseId);
  const fields = ["id", "key", "name"] as const;
  const direct = prerequisiteIds(d, execution.taskId).flatMap((id) => d.tasks.select(fields, { id }));
  const ofEarlierPhases = prerequisiteIds(d, phase.id).flatMap((phaseId) =>
    d.tasks.select(fields, { phaseId }, { orderBy: ["position"], limit: MAX_REPORTS_PER_PHASE }),
  );
  const earlier = [...new Map([...direct, ...ofEarlierPhases].map((task) => [task.id, task])).values()];
  const reports = withProgress(d, earlier.slice(0, MAX_REPORTS), ["status", "summary", "filesChanged"]).filter(
    ({ status }) => status === "completed",
  );
  const share = Math.floor(DEPENDENCY_REPORT_CHARS / Math.max(1, reports.length));
  const dependencies = reports.map(({ key, name, summary, filesChanged }) => ({
    key,
    name,
    summary: head(summary ?? "", share),
    filesChanged: filesChanged.slice(0, Math.ceil(share / 100)),
  }));
  return {
    role: "worker",
    task: taskBrief(d, execution),
    phase: { name: phase.name, description: phase.description },
    dependencies,
  };
}
