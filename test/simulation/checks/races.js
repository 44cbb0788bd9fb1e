/** What must hold for races and forks. An entry of a race is shown as a task with `attemptOf`. */
import { ensure } from "./ensure.js";

const DUST_USD = 1e-6;
const isOpen = ({ status }) => status !== "completed" && status !== "cancelled";
const sumSpent = (rows) => rows.reduce((sum, { spentUsd }) => sum + spentUsd, 0);

/** The id of the planned task that a task or an entry stands for. */
export const ownerOf = (task) => task.attemptOf ?? task.id;

export class RaceChecker {
  #initiative;
  /** The tasks that may merge only what a person has approved. */
  #needApproval = new Set();
  /** By task: the work that a person approved last, for it or for one of its entries. */
  #approvedWork = new Map();
  #seen = new Set();

  constructor(initiative) {
    this.#initiative = initiative;
  }

  /** Call after each decision, with its events and every task and entry. */
  check(events, tasks) {
    for (const { type, payload } of events) {
      const task = payload.taskId && this.#initiative.task(payload.taskId);
      if (!task) continue;
      if (type === "task:dispatched" && task.approval && !task.attemptOf) this.#needApproval.add(task.id);
      // A new race moves the work so far to an entry. If every entry is then cancelled, the task starts afresh.
      if (type === "task:raced") this.#needApproval.delete(task.id);
      if (type === "task:approved") this.#noteApproval(task);
      if (type === "merge:completed") this.#checkMerge(task);
    }
    for (const task of tasks) {
      this.#seen.add(task.id);
      if (task.attemptOf) checkEntry(task, this.#initiative.task(task.attemptOf));
      if (task.racing) checkRacingTask(task, tasks);
    }
  }

  checkAtRest() {
    const initiative = this.#initiative;
    const tasks = initiative.tasks();
    const workersUsd = sumSpent(initiative.all("agent").filter(({ role }) => role === "worker"));
    // What was spent on a task that has been removed stays only with its agent.
    const unlistedUsd = workersUsd - sumSpent(tasks);
    const addsUp = tasks.length < this.#seen.size ? unlistedUsd > -DUST_USD : Math.abs(unlistedUsd) < DUST_USD;
    ensure(addsUp, "the costs of tasks and entries do not add up to their agents'");
    if (!tasks.some(({ attemptOf }) => attemptOf)) return;
    const planned = initiative.ask("exportPlan").phases.flatMap((phase) => phase.tasks);
    checkNoEntries(initiative, planned, "the exported plan");
    checkNoEntries(initiative, initiative.ask("readProgress", { keys: [] }).tasks, "the pull request's progress");
  }

  #noteApproval(task) {
    this.#approvedWork.set(ownerOf(task), task.work?.commitSha);
    if (task.attemptOf) this.#needApproval.add(task.attemptOf);
  }

  #checkMerge({ id, key, work }) {
    const isAsApproved = !this.#needApproval.has(id) || this.#approvedWork.get(id) === work.commitSha;
    ensure(isAsApproved, "work is merged that differs from what was approved", key);
  }
}

function checkEntry(entry, task) {
  ensure(task, "an entry outlives its task", entry.key);
  ensure(entry.status !== "merging" && !entry.commitSha, "an entry is merged in its own name", entry.key);
  ensure(task.racing || !isOpen(entry), "an entry goes on after its race", entry.key);
}

function checkRacingTask(task, tasks) {
  ensure(task.status === "queued" && !task.ready, "a task runs beside its own entries", task.key);
  const hasEntry = tasks.some((entry) => entry.attemptOf === task.id && isOpen(entry));
  ensure(hasEntry, "a race has no entry left", task.key);
}

/** `listed` must name planned tasks only, each of them once. */
function checkNoEntries(initiative, listed, place) {
  const planned = new Set(initiative.all("task").map(({ key }) => key));
  for (const { key } of listed) ensure(planned.delete(key), `an entry shows in ${place}`, key);
}

/** Call when an agent's run has just been given its job. */
export function checkAgentJob(initiative, { agent, brief, conversation }) {
  if (brief.dependencies?.length > 0) checkNoEntries(initiative, brief.dependencies, "a briefing");
  const { parentId, forkedAtTurn } = initiative.store.agent.rows.get(agent.id);
  if (!parentId) return;
  // Every simulated turn has one checkpoint.
  const parents = initiative.all("checkpoint").filter(({ agentId }) => agentId === parentId);
  const isRight = parents.every(
    ({ conversation: turn }, index) => conversation.includes(turn) === index < forkedAtTurn,
  );
  ensure(isRight, "a fork does not go on from the turn that was chosen", agent.name);
}
