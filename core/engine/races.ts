/** Starts races and settles them. `attempt-links.ts` says what an attempt is. */

import { invalid } from "../errors.ts";
import { MAX_RACE_ATTEMPTS } from "../limits.ts";
import type { TaskRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import { canReachModel, type ModelAccess } from "./agent-profiles.ts";
import { noAccountError } from "./agents.ts";
import { attemptsOf, openAttempts } from "./attempt-links.ts";
import { type Decision, taskRef } from "./decision.ts";
import { openItem, subjects } from "./inbox.ts";
import { requireActive } from "./lookups.ts";
import { indexPlan } from "./plan-index.ts";
import { insertTask } from "./plan-rows.ts";
import { askForApproval, releaseResult } from "./task-outcomes.ts";
import { queueTask, setTaskStatus } from "./task-status.ts";
import { planTaskOf } from "./whole-plan.ts";

const NO_RESULT = {
  agentId: null,
  work: null,
  diff: null,
  verify: null,
  summary: null,
  startSha: null,
  warning: null,
  filesChanged: [],
};

const resultOf = ({ agentId, work, diff, verify, summary, startSha, warning, filesChanged }: TaskRow) => ({
  agentId,
  work,
  diff,
  verify,
  summary,
  startSha,
  warning,
  filesChanged,
});

function reassignAgent(d: Decision, to: TaskRow): void {
  const agent = d.agents.get(to.agentId);
  if (agent) d.agents.update(agent, { taskId: to.id, taskKey: to.key });
}

function insertAttempt(d: Decision, task: TaskRow, fields: Partial<TaskRow>): TaskRow {
  let number = attemptsOf(d, task).length + 1;
  const keyOf = () => `${head(task.key, 190)}~${number}`;
  while (d.tasks.count({ key: keyOf() })) number++;
  const planned = {
    ...planTaskOf(task),
    key: keyOf(),
    name: `${head(task.name, 480)} (attempt ${number})`,
    approval: true,
  };
  const attempt = insertTask(d, d.phases.require(task.phaseId), planned, task.position);
  const { profileId, mergesBase, repair } = task;
  d.tasks.update(attempt, { attemptOf: task.id, requested: true, profileId, mergesBase, repair, ...fields });
  return attempt;
}

/** What the task has done so far becomes its first attempt, run and inbox item included, so that nothing is lost. */
function carryOver(d: Decision, task: TaskRow): void {
  const { runId, attempts, error, blockedReason, spentUsd, startedAt } = task;
  const status = task.status === "merging" ? "pending_approval" : task.status;
  const attempt = insertAttempt(d, task, {
    ...resultOf(task),
    status,
    runId,
    attempts,
    error,
    blockedReason,
    spentUsd,
    startedAt,
  });
  reassignAgent(d, attempt);
  for (const run of d.runs.find({ taskId: task.id })) d.runs.update(run, { taskId: attempt.id });
  for (const thread of d.threads.find({ taskId: task.id })) d.threads.update(thread, { taskId: attempt.id });
  const item = openItem(d, subjects.task(task.id));
  if (status === "pending_approval") askForApproval(d, attempt);
  else if (item && status !== "cancelled")
    d.messages.update(item, { subject: subjects.task(attempt.id), taskId: attempt.id });
  d.tasks.update(task, { ...NO_RESULT, runId: null, attempts: 0, crashes: 0, error: null, spentUsd: 0 });
}

/** Adds an attempt for each entry, which holds the fields that set it apart. */
export function addAttempts(d: Decision, task: TaskRow, entries: Partial<TaskRow>[]): TaskRow[] {
  if (task.command) throw invalid(`The task "${task.key}" runs a command, so every attempt would be the same.`);
  if (task.status === "completed") throw invalid(`The task "${task.key}" is completed.`);
  if (task.maybePushed)
    throw invalid(`The task "${task.key}" is being merged right now. Try again when that has ended.`);
  if (!task.racing) {
    if (task.agentId) carryOver(d, task);
    queueTask(d, task, { racing: true, requested: true });
  }
  const added = entries.map((fields) => insertAttempt(d, task, fields));
  const open = openAttempts(d, task).length;
  if (open > MAX_RACE_ATTEMPTS) {
    throw invalid(
      `A task can have ${MAX_RACE_ATTEMPTS} attempts at once, and "${task.key}" would have ${open}, counting the work it has begun.`,
    );
  }
  for (const attempt of added) queueTask(d, attempt);
  indexPlan(d);
  d.emit("task:raced", { ...taskRef(task), attempts: open });
  return added;
}

export function startRace(
  d: Decision,
  { id, profileIds, ...access }: { id: string; profileIds: (string | null)[] } & ModelAccess,
): TaskRow[] {
  requireActive(d);
  const given = d.tasks.require(id);
  const task = d.tasks.get(given.attemptOf) ?? given;
  if (!profileIds.every((profileId) => canReachModel(d, access, profileId, task.profileId)))
    throw noAccountError("An attempt needs a model");
  addAttempts(
    d,
    task,
    profileIds.map((profileId) => (profileId ? { profileId } : {})),
  );
  if (openAttempts(d, task).length < 2) throw invalid("A race needs at least two attempts. Name another profile.");
  return attemptsOf(d, task);
}

/** Gives the task this attempt's result and agent, and sends it to the merge queue. That ends the race. */
export function chooseAttempt(d: Decision, attempt: TaskRow, task: TaskRow): void {
  if (task.unmetDependencies > 0) throw invalid(`The task "${task.key}" has dependencies that are not yet completed.`);
  d.tasks.update(task, { ...resultOf(attempt), startedAt: task.startedAt ?? attempt.startedAt });
  reassignAgent(d, task);
  const agent = d.agents.get(task.agentId);
  if (agent) d.agents.update(agent, { chosenProfileId: agent.chosenProfileId ?? attempt.profileId });
  setTaskStatus(d, attempt, "completed", { completedAt: d.timestamp });
  d.emit("task:completed", { ...taskRef(attempt), commitSha: null });
  releaseResult(d, task);
}
