/** Says what any unfinished task or phase is waiting for. */
import type { QueueEntry, QueueState, WaitReason } from "../contracts/initiative.ts";
import { isoTime } from "../tables/columns.ts";
import type { PhaseRow, TaskRow } from "../tables/replicated.ts";
import { listOf, plural } from "../text.ts";
import { openAttempts } from "./attempt-links.ts";
import type { Decision } from "./decision.ts";
import {
  contendForFiles,
  DISPATCH_ORDER,
  hasRoomForRun,
  projectStopsRuns,
  tasksHoldingFiles,
  tooManyAwaitApproval,
} from "./dispatch.ts";
import { openItem, subjects } from "./inbox.ts";
import { liveRuns, prerequisiteIds } from "./lookups.ts";
import { shortReason } from "./task-status.ts";

const because = (kind: WaitReason["kind"], message: string, keys?: string[]): WaitReason =>
  keys ? { kind, message, keys } : { kind, message };

/** What holds for every task alike, read once however many are explained. */
function surveyInitiative(d: Decision) {
  const noRunner = openItem(d, subjects.runner) !== undefined;
  return {
    holders: tasksHoldingFiles(d),
    full: !hasRoomForRun(d),
    approvalsFull: tooManyAwaitApproval(d),
    runner: because("runner", noRunner ? "No runner is connected." : "Waiting for a free runner slot."),
  };
}
type Survey = ReturnType<typeof surveyInitiative>;

export function explainTask(d: Decision, task: TaskRow, survey = surveyInitiative(d)): WaitReason[] {
  if (task.racing) {
    const keys = openAttempts(d, task).map(({ key }) => key);
    return [because("race", `It waits for a person to approve one of its attempts: ${listOf(keys)}.`, keys)];
  }
  switch (task.status) {
    case "completed":
      return [];
    case "cancelled":
      return [because("cancelled", "It was cancelled.")];
    case "failed":
      return [because("failed", `It failed and waits for a person in the inbox. ${shortReason(task.error ?? "")}`)];
    case "blocked":
      return [because("blocked", `Blocked: ${task.blockedReason}`)];
    case "pending_approval":
      return [because("approval", "Its result waits for approval in the inbox.")];
    case "merging":
      return [explainMerge(d, task)];
    case "in_progress":
      return explainRun(d, task, survey);
    default: {
      const reasons = [...unmetDependencies(d, task), ...dispatchLimits(d, task, survey)];
      return reasons.length > 0 ? reasons : [survey.runner];
    }
  }
}

function explainMerge(d: Decision, task: TaskRow): WaitReason {
  const { projectHold, status } = d.initiative;
  if (status !== "active") return because("paused", `The initiative is ${status}.`);
  if (projectHold && (!task.repair || projectStopsRuns(d)))
    return because("project", `Merges are on hold. ${shortReason(projectHold.message)}`);
  const integration = task.maybePushed ? liveRuns(d).find((run) => run.kind === "integration") : undefined;
  const containerWait = integration && d.store.lease.get(integration.id)?.containerWait;
  if (containerWait) return because("merge", `Its result is about to be merged and verified. ${containerWait.note}`);
  return because(
    "merge",
    task.maybePushed ? "Its result is being merged and verified." : "Its result is in the merge queue.",
  );
}

function explainRun(d: Decision, task: TaskRow, survey: Survey): WaitReason[] {
  const run = d.runs.get(task.runId);
  if (!run) return [because("answer", "Its agent waits for an answer in the inbox.")];
  const containerWait = d.store.lease.get(run.id)?.containerWait;
  if (containerWait) return [because("runner", containerWait.note)];
  if (run.status !== "pending") return [because("running", `Running on ${run.runnerName} since ${run.startedAt}.`)];
  const holds = holdsOn(d, task);
  return holds.length > 0 ? holds : [survey.runner];
}

function unmetDependencies(d: Decision, task: TaskRow): WaitReason[] {
  const phase = d.phases.require(task.phaseId);
  const reasons = phase.open ? [] : explainPhase(d, phase);
  if (task.unmetDependencies === 0) return reasons;
  const unmet = prerequisiteIds(d, task.id)
    .flatMap((id) => d.tasks.select(["key", "status"], { id }))
    .filter(({ status }) => status !== "completed");
  return [waitingFor("dependency", "task", unmet), ...reasons];
}

function waitingFor(kind: WaitReason["kind"], noun: string, unmet: { key: string; status: string }[]): WaitReason {
  const names = listOf(unmet.map(({ key, status }) => `${key} (${status.replace("_", " ")})`));
  return because(
    kind,
    `Waiting for ${plural(unmet.length, noun)}: ${names}.`,
    unmet.map(({ key }) => key),
  );
}

function holdsOn(d: Decision, task: TaskRow): WaitReason[] {
  const { modelHold, projectHold } = d.initiative;
  const reasons: WaitReason[] = [];
  if (projectHold && projectStopsRuns(d)) reasons.push(because("project", shortReason(projectHold.message)));
  if (modelHold && task.command === null) reasons.push(because("model", modelHold.message));
  return reasons;
}

function dispatchLimits(d: Decision, task: TaskRow, survey: Survey): WaitReason[] {
  const { status, started, paused, maxParallel } = d.initiative;
  const reasons = holdsOn(d, task);
  if (status !== "active") reasons.push(because("paused", `The initiative is ${status}.`));
  else if (paused) reasons.push(because("paused", "The initiative is paused."));
  if (!started && !task.requested) reasons.push(because("not_started", "The initiative has not been started."));
  if (task.runId) reasons.push(because("stopping", "Its last run is saving its work."));
  const backoff = d.timer("task_backoff", task.id);
  if (backoff) reasons.push(because("backoff", `Its run broke off; it goes again at ${isoTime(backoff.dueAt)}.`));
  if (!task.ready) return reasons;

  const rivals = survey.holders.filter((holder) => contendForFiles(task, holder)).map(({ key }) => key);
  if (rivals.length > 0) reasons.push(because("files", `Its files overlap with those of ${listOf(rivals)}.`, rivals));
  if (survey.full)
    reasons.push(because("max_parallel", `The initiative runs at most ${plural(maxParallel, "task")} at once.`));
  if (survey.approvalsFull && !task.requested)
    reasons.push(because("approvals", "Too many results wait for approval."));
  return reasons;
}

export function explainPhase(d: Decision, phase: PhaseRow): WaitReason[] {
  if (phase.status === "blocked")
    return [because("phase", `The phase ${phase.key} is blocked: ${phase.blockedReason}`, [phase.key])];
  const unmet = prerequisiteIds(d, phase.id)
    .map((id) => d.phases.require(id))
    .filter(({ status }) => status !== "completed");
  return unmet.length > 0 ? [waitingFor("phase", "phase", unmet)] : [];
}

const entry = ({ id, key, name, status }: TaskRow | PhaseRow, waitingFor: WaitReason[]): QueueEntry => ({
  id,
  key,
  name,
  status,
  waitingFor,
});

export function whyTask(d: Decision, { id }: { id: string }): QueueEntry {
  const task = d.tasks.require(id);
  return entry(task, explainTask(d, task));
}

export function taskQueue(d: Decision): QueueState {
  const survey = surveyInitiative(d);
  const entries = (tasks: TaskRow[]) => tasks.map((task) => entry(task, explainTask(d, task, survey)));
  return {
    ready: entries(d.tasks.find({ ready: true }, { orderBy: DISPATCH_ORDER })),
    queued: entries(d.tasks.find({ status: "queued", ready: false }, { orderBy: ["position"] })),
    blocked: entries(d.tasks.find({ status: "blocked" }, { orderBy: ["position"] })),
  };
}

export function phaseQueue(d: Decision): QueueState {
  const entries = (where: Partial<PhaseRow>) =>
    d.phases.find(where, { orderBy: ["position"] }).map((phase) => entry(phase, explainPhase(d, phase)));
  return {
    ready: entries({ status: "queued", open: true }),
    queued: entries({ status: "queued", open: false }),
    blocked: entries({ status: "blocked" }),
  };
}

/** What keeps a person from dispatching this task, which a pause does not. */
export function whyNotNow(d: Decision, task: TaskRow): string {
  const obstacles = explainTask(d, task).filter(({ kind }) => kind !== "paused" && kind !== "not_started");
  return `The task "${task.key}" cannot start yet. ${obstacles.map(({ message }) => message).join(" ")}`;
}
