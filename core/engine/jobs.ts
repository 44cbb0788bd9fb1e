import type { AgentJob, IntegrationJob, RunSpec, TaskBrief } from "../contracts/runner.ts";
import { invalid } from "../errors.ts";
import type { AgentRow, RunRow, TaskRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import { bindProfile, type ProfileBinding, profileChoices } from "./agent-profiles.ts";
import { toolsFor } from "./agent-tools.ts";
import { inputsOf, turnsLeft } from "./agents.ts";
import type { Decision } from "./decision.ts";
import { prerequisiteIds } from "./lookups.ts";
import { undecidedTasks, widenBatch } from "./merge-queue.ts";
import { assignmentText } from "./planner-assignment.ts";
import { previewJob } from "./previews.ts";
import { reviewerBrief } from "./pull-review.ts";
import { requireLeasedRun } from "./runs.ts";
import { needsApproval } from "./task-outcomes.ts";

/** An agent job lacks its profile and its models' limits, which are not the initiative's to know. */
export type EngineAgentJob = Omit<AgentJob, "model" | "smallModel" | "profile"> & {
  modelId: string;
  harness: AgentRow["harness"];
  beganWithProfileId: string | null;
};
export type Job = Exclude<RunSpec["job"], AgentJob> | EngineAgentJob;

/** All of a task's dependencies' reports share this much of its prompt. */
const DEPENDENCY_REPORT_CHARS = 60_000;

/** What a run's token may reach, for the gateways. */
export function describeRun(d: Decision, { runId }: { runId: string }) {
  const { run, lease } = requireLeasedRun(d, runId);
  const { projectId, branch } = d.initiative;
  return { kind: run.kind, action: lease.action, projectId, branch };
}

/** Where to look for the profile of a run's agent; null for a run without one. */
export function describeRunAgent(d: Decision, { runId }: { runId: string }) {
  const agent = d.agents.get(requireLeasedRun(d, runId).run.agentId);
  return agent ? { role: agent.role, choices: profileChoices(d, agent) } : null;
}

/** Hands a run its job. `maxDurationMs` backs up the runner's own time limits, in case it hangs with a heartbeat. */
export function openRun(
  d: Decision,
  { runId, maxDurationMs, profile }: { runId: string; maxDurationMs: number; profile?: ProfileBinding },
) {
  const { run, lease } = requireLeasedRun(d, runId);
  if (profile && run.agentId) bindProfile(d, d.agents.require(run.agentId), profile);
  d.store.lease.update(runId, { maxDurationMs });
  d.setTimer("lease", runId, d.settings.leaseMs);
  if (!d.timer("run_deadline", runId)) d.setTimer("run_deadline", runId, maxDurationMs);
  const { id, name, goal, branch } = d.initiative;
  return {
    initiative: { id, name, goal, branch },
    job: lease.action ? integrationJob(d, run, lease.action) : workJob(d, run),
  };
}

/** A merge's job again, with the results that have come since. */
export function reopenMerge(d: Decision, { runId }: { runId: string }) {
  const { run, lease } = requireLeasedRun(d, runId);
  if (lease.action !== "merge") throw invalid("Only a run that merges results has a batch.");
  widenBatch(d, run);
  return { projectId: d.initiative.projectId, job: integrationJob(d, d.runs.require(runId), lease.action) };
}

const briefOf = ({ id, key, name, description, category, files }: TaskRow): TaskBrief => ({
  id,
  key,
  name,
  description,
  category,
  files,
});

function integrationJob(d: Decision, run: RunRow, action: IntegrationJob["action"]): IntegrationJob {
  const results = undecidedTasks(d, run).flatMap((task) => {
    const agentName = d.agents.get(task.agentId)?.name ?? null;
    return task.work ? [{ task: briefOf(task), summary: task.summary ?? "", agentName, work: task.work }] : [];
  });
  return { kind: "integration", action, results, knownHeadSha: d.initiative.headSha, baseSha: d.initiative.baseSha };
}

function workJob(d: Decision, run: RunRow): Job {
  if (run.kind === "preview") return previewJob(d, run.id);
  const task = d.tasks.get(run.taskId);
  const verifyResult = task !== undefined && needsApproval(d, task);
  if (task?.command) return { kind: "command", task: briefOf(task), command: task.command, verifyResult };
  const agent = d.agents.require(run.agentId ?? "");
  const inputs = inputsOf(d, agent.id);
  return {
    kind: "agent",
    agent: { id: agent.id, name: agent.name },
    brief: task ? workerBrief(d, task) : readerBrief(d, agent),
    pages: d.pages.select(["id", "title"], {}, { orderBy: ["position", "id"] }),
    modelId: agent.model,
    harness: agent.harness,
    beganWithProfileId: agent.profileId,
    maxTurns: Math.max(1, turnsLeft(d, agent)),
    tools: toolsFor(d, agent),
    conversation: conversationOf(d, agent),
    inputs,
    work: task?.work ?? null,
    mergesBase: task?.mergesBase,
    rebase: inputs.some((input) => input.kind === "feedback"),
    startSha: task?.startSha ?? undefined,
    verifyResult,
  };
}

const readerBrief = (d: Decision, agent: AgentRow): AgentJob["brief"] =>
  agent.role === "reviewer" ? reviewerBrief(d, agent) : { role: "planner", assignment: assignmentText(d, agent) };

function workerBrief(d: Decision, task: TaskRow): AgentJob["brief"] {
  const phase = d.phases.require(task.phaseId);
  const fields = ["key", "name", "summary", "filesChanged"] as const;
  const direct = prerequisiteIds(d, task.id).flatMap((id) => d.tasks.select(fields, { id }));
  const ofEarlierPhases = prerequisiteIds(d, phase.id).flatMap((phaseId) =>
    d.tasks.select(fields, { phaseId, status: "completed" }, { orderBy: ["position"], limit: 50 }),
  );
  const reports = [...new Map([...direct, ...ofEarlierPhases].map((report) => [report.key, report])).values()].slice(
    0,
    300,
  );
  const share = Math.floor(DEPENDENCY_REPORT_CHARS / Math.max(1, reports.length));
  const dependencies = reports.map((report) => ({
    ...report,
    summary: head(report.summary ?? "", share),
    filesChanged: report.filesChanged.slice(0, Math.ceil(share / 100)),
  }));
  return {
    role: "worker",
    task: briefOf(task),
    phase: { name: phase.name, description: phase.description },
    dependencies,
  };
}

function conversationOf(d: Decision, agent: AgentRow): string[] {
  const checkpoints = d.store.checkpoint.select(
    ["restart", "conversation"],
    { agentId: agent.id },
    { orderBy: ["position"] },
  );
  const start = Math.max(
    0,
    checkpoints.findLastIndex((checkpoint) => checkpoint.restart),
  );
  return checkpoints.slice(start).map((checkpoint) => checkpoint.conversation);
}
