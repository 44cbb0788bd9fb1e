/** Says what any unfinished task or phase is waiting for. */
import type { QueueEntry, QueueState, WaitReason } from "../../contracts/initiative.ts";
import { isoTime } from "../../tables/columns.ts";
import type { PhaseRow } from "../../tables/replicated.ts";
import type { TaskView } from "../../tables/task-view.ts";
import type { ExecutionRow, TaskRow } from "../../tables/tasks.ts";
import { isFinished } from "../../task-statuses.ts";
import { listOf, plural } from "../../text.ts";
import { openItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { entriesOf, inPlanOrder, liveRuns, prerequisiteIds, taskOf, viewOf } from "../kernel/queries.ts";
import { DISPATCH_ORDER, hasRoomForRun, projectStopsRuns, tooManyAwaitApproval } from "../scheduling/dispatch.ts";
import { heldFiles, holdersInTheWay } from "../scheduling/file-claims.ts";
import { shortReason } from "./setbacks.ts";

const because = (kind: WaitReason["kind"], message: string, keys?: string[]): WaitReason =>
  keys ? { kind, message, keys } : { kind, message };

/** Reads what is the same for every task, so that explaining a whole queue reads it only once. */
function surveyInitiative(d: Decision) {
  const noRunner = openItem(d, subjects.runner) !== undefined;
  return {
    holders: heldFiles(d),
    full: !hasRoomForRun(d),
    approvalsFull: tooManyAwaitApproval(d),
    runner: because("runner", noRunner ? "No runner is connected." : "Waiting for a free runner slot."),
  };
}

type Survey = ReturnType<typeof surveyInitiative>;

export function explain(d: Decision, execution: ExecutionRow, survey = surveyInitiative(d)): WaitReason[] {
  if (execution.racing) {
    const keys = entriesOf(d, execution.id).flatMap((entry) => (isFinished(entry) ? [] : entry.key));
    return [because("race", `It waits for a person to approve one of its attempts: ${listOf(keys)}.`, keys)];
  }
  switch (execution.status) {
    case "completed":
      return [];
    case "cancelled":
      return [because("cancelled", "It was cancelled.")];
    case "failed":
      return [
        because("failed", `It failed and waits for a person in the inbox. ${shortReason(execution.error ?? "")}`),
      ];
    case "blocked":
      return [because("blocked", `Blocked: ${execution.blockedReason}`)];
    case "pending_approval":
      return [because("approval", "Its result waits for approval in the inbox.")];
    case "merging":
      return [explainMerge(d, execution)];
    case "in_progress":
      return explainRun(d, execution, survey);
    case "pending":
    case "queued": {
      const reasons = [...unmetDependencies(d, taskOf(d, execution)), ...dispatchLimits(d, execution, survey)];
      return reasons.length > 0 ? reasons : [survey.runner];
    }
  }
}

function explainMerge(d: Decision, execution: ExecutionRow): WaitReason {
  const { projectHold, status } = d.initiative;
  if (status !== "active") return because("paused", `The initiative is ${status}.`);
  if (projectHold && (!taskOf(d, execution).repair || projectStopsRuns(d)))
    return because("project", `Merges are on hold. ${shortReason(projectHold.message)}`);
  if (!execution.maybePushed) return because("merge", "Its result is in the merge queue.");
  const run = liveRuns(d).find(({ kind }) => kind === "integration");
  if (!run) return because("merge", "Its merge broke off, and waits for a runner to take it up again.");
  const containerWait = d.store.lease.get(run.id)?.containerWait;
  if (containerWait) return because("merge", `Its result is about to be merged and verified. ${containerWait.note}`);
  return because("merge", "Its result is being merged and verified.");
}

function explainRun(d: Decision, execution: ExecutionRow, survey: Survey): WaitReason[] {
  const run = d.runs.get(execution.runId);
  if (!run) return [because("answer", "Its agent waits for an answer in the inbox.")];
  const containerWait = d.store.lease.get(run.id)?.containerWait;
  if (containerWait) return [because("runner", containerWait.note)];
  if (run.status !== "pending") return [because("running", `Running on ${run.runnerName} since ${run.startedAt}.`)];
  const holds = holdsOn(d, taskOf(d, execution));
  return holds.length > 0 ? holds : [survey.runner];
}

function unmetDependencies(d: Decision, task: TaskRow): WaitReason[] {
  const phase = d.phases.require(task.phaseId);
  const reasons = phase.open ? [] : explainPhase(d, phase);
  if (task.unmetDependencies === 0) return reasons;
  const unmet = prerequisiteIds(d, task.id)
    .flatMap((id) => d.executions.select(["key", "status"], { id }))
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

function dispatchLimits(d: Decision, execution: ExecutionRow, survey: Survey): WaitReason[] {
  const task = taskOf(d, execution);
  const { status, started, paused, maxParallel } = d.initiative;
  const reasons = holdsOn(d, task);
  if (status !== "active") reasons.push(because("paused", `The initiative is ${status}.`));
  else if (paused) reasons.push(because("paused", "The initiative is paused."));
  if (!started && !execution.requested) reasons.push(because("not_started", "The initiative has not been started."));
  if (execution.runId) reasons.push(because("stopping", "Its last run is saving its work."));
  const backoff = d.timer("task_backoff", execution.id);
  if (backoff) reasons.push(because("backoff", `Its run broke off; it goes again at ${isoTime(backoff.dueAt)}.`));
  if (!execution.ready) return reasons;

  const rivals = holdersInTheWay(survey.holders, { ...execution, files: task.files }).map(({ key }) => key);
  if (rivals.length > 0) reasons.push(because("files", `Its files overlap with those of ${listOf(rivals)}.`, rivals));
  if (survey.full)
    reasons.push(because("max_parallel", `The initiative runs at most ${plural(maxParallel, "task")} at once.`));
  if (survey.approvalsFull && !execution.requested)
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

const queueEntry = ({ id, key, name, status }: TaskView | PhaseRow, waitingFor: WaitReason[]): QueueEntry => ({
  id,
  key,
  name,
  status,
  waitingFor,
});

export function whyTask(d: Decision, { id }: { id: string }): QueueEntry {
  const execution = d.executions.require(id);
  return queueEntry(viewOf(d, execution), explain(d, execution));
}

export function taskQueue(d: Decision): QueueState {
  const survey = surveyInitiative(d);
  const entries = (executions: ExecutionRow[]) =>
    executions.map((execution) => queueEntry(viewOf(d, execution), explain(d, execution, survey)));
  return {
    ready: entries(d.executions.find({ ready: true }, { orderBy: DISPATCH_ORDER })),
    queued: entries(inPlanOrder(d, { status: "queued", ready: false })),
    blocked: entries(inPlanOrder(d, { status: "blocked" })),
  };
}

export function phaseQueue(d: Decision): QueueState {
  const entries = (where: Partial<PhaseRow>) =>
    d.phases.find(where, { orderBy: ["position"] }).map((phase) => queueEntry(phase, explainPhase(d, phase)));
  return {
    ready: entries({ status: "queued", open: true }),
    queued: entries({ status: "queued", open: false }),
    blocked: entries({ status: "blocked" }),
  };
}

/** Says why a person cannot dispatch this execution by hand. A pause is no reason, since it stops only automatic dispatch. */
export function whyNotNow(d: Decision, execution: ExecutionRow): string {
  const obstacles = explain(d, execution).filter(({ kind }) => kind !== "paused" && kind !== "not_started");
  return `The task "${execution.key}" cannot start yet. ${obstacles.map(({ message }) => message).join(" ")}`;
}
