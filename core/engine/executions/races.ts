/**
 * A race gives one task several executions, called entries, that run side by side. Each asks questions, crashes and
 * spends by itself, but none of them merges. The task's main execution waits until a person approves one entry, and
 * then takes over that entry's agent and result. The API shows entries as tasks with `attemptOf`.
 */
import { invalid } from "../../errors.ts";
import { MAX_RACE_ENTRIES } from "../../limits.ts";
import type { TaskView } from "../../tables/task-view.ts";
import { type ExecutionRow, entryKey, NEW_EXECUTION, type TaskRow } from "../../tables/tasks.ts";
import { isFinished } from "../../task-statuses.ts";
import { attachAgent } from "../agents/agents.ts";
import { canReachModel, type ModelAccess, noAccountError } from "../agents/profiles.ts";
import { askForApproval } from "../gates/approval.ts";
import { openItem, subjects } from "../inbox/items.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { entriesOf, requireActive, taskOf, viewOf } from "../kernel/queries.ts";
import { refreshReadiness } from "../scheduling/readiness.ts";
import { cancel, complete, queue, requireNotPushed } from "../tasks/transitions.ts";

const openEntries = (d: Decision, taskId: string) => entriesOf(d, taskId).filter((entry) => !isFinished(entry));

export function startRace(
  d: Decision,
  { id, profileIds, ...access }: { id: string; profileIds: (string | null)[] } & ModelAccess,
): TaskView[] {
  requireActive(d);
  const task = taskOf(d, d.executions.require(id));
  if (!profileIds.every((profileId) => canReachModel(d, access, profileId, task.profileId)))
    throw noAccountError("An attempt needs a model");
  for (const profileId of profileIds) addEntry(d, task, { profileId });
  if (announceRace(d, task) < 2) throw invalid("A race needs at least two attempts. Name another profile.");
  return entriesOf(d, task.id).map((entry) => viewOf(d, entry));
}

/** Adds and queues one entry, starting the race if there is none. Call `announceRace` after the last one. */
export function addEntry(d: Decision, task: TaskRow, fields: Partial<ExecutionRow>): ExecutionRow {
  const main = d.executions.require(task.id);
  if (task.command) throw invalid(`The task "${task.key}" runs a command, so every attempt would be the same.`);
  if (main.status === "completed") throw invalid(`The task "${task.key}" is completed.`);
  requireNotPushed(d, main);
  if (!main.racing) {
    if (main.agentId) enterBegunWork(d, main);
    queue(d, main, { racing: true, requested: true });
  }
  const entry = insertEntry(d, main, fields);
  queue(d, entry);
  return entry;
}

/** Tells clients of new entries, and returns how many are open. Throws if there are too many. */
export function announceRace(d: Decision, task: TaskRow): number {
  const open = openEntries(d, task.id).length;
  if (open > MAX_RACE_ENTRIES) {
    throw invalid(
      `A task can have ${MAX_RACE_ENTRIES} attempts at once, and "${task.key}" would have ${open}, counting the work it has begun.`,
    );
  }
  d.emit("plan:updated", { tasks: d.initiative.taskCount });
  d.emit("task:raced", { ...taskRef(task), attempts: open });
  return open;
}

function insertEntry(d: Decision, main: ExecutionRow, fields: Partial<ExecutionRow>): ExecutionRow {
  let number = entriesOf(d, main.id).length + 1;
  while (d.executions.count({ key: entryKey(main.key, number) })) number++;
  const identity = { id: undefined, taskId: main.id, key: entryKey(main.key, number), dispatchRank: main.dispatchRank };
  return d.executions.insert({ ...NEW_EXECUTION, ...fields, ...identity, requested: true, needsApproval: true });
}

/** Moves what the task has done so far, with its run and its inbox item, to an entry, so that nothing is lost. */
function enterBegunWork(d: Decision, main: ExecutionRow): void {
  // A result in the merge queue has to compete with the new entries.
  const status = main.status === "merging" ? "pending_approval" : main.status;
  const entry = insertEntry(d, main, { ...main, status, passedGates: [] });
  attachAgent(d, entry.agentId, entry);
  refreshReadiness(d, entry);
  for (const run of d.runs.find({ taskId: main.id })) d.runs.update(run, { taskId: entry.id });
  for (const thread of d.threads.find({ taskId: main.id })) d.threads.update(thread, { taskId: entry.id });
  const item = openItem(d, subjects.task(main.id));
  if (status === "pending_approval") askForApproval(d, entry);
  else if (item && status !== "cancelled") d.items.update(item, { subject: subjects.task(entry.id), taskId: entry.id });
  const { dispatchRank, startedAt } = main;
  d.executions.update(main, { ...NEW_EXECUTION, status: main.status, dispatchRank, startedAt });
}

/** Settles a race for the entry that a person has approved. Returns the main execution, which now has its result. */
export function chooseEntry(d: Decision, entry: ExecutionRow): ExecutionRow {
  const task = taskOf(d, entry);
  if (task.unmetDependencies > 0) throw invalid(`The task "${task.key}" has dependencies that are not yet completed.`);
  const main = d.executions.require(task.id);
  const { work, diff, verify, summary, startSha, warning, filesChanged, passedGates } = entry;
  const result = { work, diff, verify, summary, startSha, warning, filesChanged, passedGates };
  // The person chose this result, so they also see any rework of it before that merges.
  d.executions.update(main, {
    ...result,
    needsApproval: true,
    racing: false,
    startedAt: main.startedAt ?? entry.startedAt,
  });
  attachAgent(d, entry.agentId, main);
  const agent = d.agents.get(entry.agentId);
  if (agent) d.agents.update(agent, { chosenProfileId: agent.chosenProfileId ?? entry.profileId });
  complete(d, entry);
  return main;
}

/**
 * Runs after every action. When a task has stopped racing, as when an entry is chosen or the task is cancelled, its
 * other entries are cancelled and keep their work. When its last entry is gone, the task runs in the ordinary way.
 */
export function settleRaces(d: Decision): void {
  for (const taskId of new Set(d.executions.written().map((execution) => execution.taskId))) {
    const main = d.executions.require(taskId);
    // Only a task that has been raced or dispatched can have entries, which spares a large import this query.
    const entries = main.requested ? openEntries(d, taskId) : [];
    if (!main.racing) for (const entry of entries) cancel(d, entry, "The race is over.");
    else if (entries.length === 0 && d.executions.update(main, { racing: false })) refreshReadiness(d, main);
  }
}
