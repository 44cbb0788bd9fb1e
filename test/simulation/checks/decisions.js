/** What must hold after every decision. The checks read the stored rows, and share no logic with the engine. */
import { followReviews } from "./branch.js";
import { ensure } from "./ensure.js";
import { ownerOf } from "./races.js";

export const hasEnded = ({ status }) => status === "completed" || status === "cancelled";
const isUnderWay = ({ status }) => status === "in_progress" || status === "pending_approval" || status === "merging";
const byKey = (rows) => new Map(rows.map((row) => [row.key, row]));
const contains = (folder, path) => path === folder || path.startsWith(`${folder}/`);
const sharesFiles = (a, b) => a.files.some((x) => b.files.some((y) => contains(x, y) || contains(y, x)));
const DUST_USD = 1e-6;

export class DecisionChecker {
  #initiative;
  #lastSeq = 0;
  #openCalls = 0;
  #highestBudgetUsd = 0;
  #completed = new Set();
  /** Tasks that a person could take back while nobody could tell whether they had been pushed. */
  #unknowable = new Set();

  constructor(initiative) {
    this.#initiative = initiative;
  }

  check(command) {
    const initiative = this.#initiative;
    this.#checkSpend();
    const { lastEventSeq, deleted } = initiative.ledger;
    if (lastEventSeq === this.#lastSeq || deleted) return;
    const events = [];
    while (this.#lastSeq < lastEventSeq) events.push(initiative.store.event.rows.get(String(++this.#lastSeq)).event);
    if (initiative.world.isTraced) for (const { type, payload } of events) initiative.world.note(`  ${type}`, payload);
    if (events.every(({ type }) => type === "agent:charged")) return;

    const tasks = initiative.tasks();
    const plan = { tasks: byKey(tasks), phases: byKey(initiative.all("phase")) };
    const runs = initiative.all("run").filter(({ status }) => status !== "ended");
    for (const event of events) followReviews(initiative, event);
    for (const { type, payload } of events) {
      if (type === "task:dispatched") checkDispatch(initiative, plan, runs, plan.tasks.get(payload.key));
      if (type === "task:completed") this.#checkCompletion(command, plan.tasks.get(payload.key));
    }
    checkRuns(initiative, runs);
    checkCounters(initiative, plan);
    checkTimers(initiative, runs);
    this.#checkBranch();
    initiative.raceChecker.check(events, tasks);
  }

  #checkSpend() {
    const { budgetUsd, spentUsd } = this.#initiative.row;
    this.#highestBudgetUsd = Math.max(this.#highestBudgetUsd, budgetUsd ?? Number.POSITIVE_INFINITY);
    ensure(spentUsd <= this.#highestBudgetUsd + DUST_USD, "spend is past the budget");
    const hasNewCall = this.#initiative.store.modelCall.rows.size > this.#openCalls;
    this.#openCalls = this.#initiative.store.modelCall.rows.size;
    if (!hasNewCall || budgetUsd === null) return;
    const committedUsd = this.#initiative.all("modelCall").reduce((sum, call) => sum + call.reservedUsd, spentUsd);
    ensure(committedUsd <= budgetUsd + DUST_USD, "a call is granted past the budget");
  }

  #checkCompletion(command, task) {
    const { repository } = this.#initiative;
    ensure(!this.#completed.has(task.id), "a task is completed twice", task.key);
    this.#completed.add(task.id);
    // A person may have rewound the branch between the push and its report.
    if (repository.dropped.has(task.commitSha)) return;
    if (task.commitSha) {
      const commit = repository.log().find(({ sha }) => sha === task.commitSha);
      ensure(commit?.work.commitSha === task.work.commitSha, "a task shown as merged is not on the branch", task.key);
    } else if (command === "applyReport") {
      const addsNothing = task.work ? repository.workOf(task.work).flaw === "empty" : task.category !== "execute";
      ensure(addsNothing, "a task is completed without its work", task.key);
    }
  }

  #checkBranch() {
    const { repository, row } = this.#initiative;
    const merged = new Set();
    for (const { work } of repository.log()) {
      const task = work && this.#initiative.task(work.taskId);
      if (!task) continue;
      if (task.status === "merging" && row.projectHold && row.projectHold.reason !== "verify")
        this.#unknowable.add(task.id);
      // Lost work that a person gave up may have been put back by a run that then died.
      if (task.warning?.includes("was not put back") || this.#unknowable.has(task.id)) continue;
      ensure(!merged.has(task.id), "a task is merged twice", task.key);
      ensure(task.status === "merging" || task.commitSha, "a task on the branch is not shown as merged", task.key);
      merged.add(task.id);
    }
  }
}

const isOpen = (phase, phases) =>
  phase.status !== "blocked" && phase.dependsOn.every((key) => phases.get(key).status === "completed");

function checkDispatch({ store, row }, { tasks, phases }, runs, task) {
  const isEarly =
    task.dependsOn.some((key) => tasks.get(key).status !== "completed") ||
    !isOpen(store.phase.rows.get(task.phaseId), phases);
  ensure(!isEarly, "a task starts early", task.key);
  for (const other of tasks.values()) {
    const isRival = ownerOf(other) !== ownerOf(task) && isUnderWay(other);
    ensure(!isRival || !sharesFiles(task, other), "overlapping tasks run together");
  }
  ensure(runs.filter(({ taskId }) => taskId).length <= row.maxParallel, "more tasks run than maxParallel allows");
}

function checkRuns({ store }, runs) {
  const leased = runs.filter(({ status }) => status !== "pending");
  const areDistinct = (ids) => new Set(ids).size === ids.length;
  ensure(areDistinct(runs.flatMap(({ taskId }) => taskId ?? [])), "a task has two live runs");
  ensure(areDistinct(leased.flatMap(({ agentId }) => agentId ?? [])), "an agent has two live runs");
  ensure(runs.filter(({ kind }) => kind === "integration").length <= 1, "two integration runs are live");
  ensure(leased.length === store.lease.rows.size, "a lease and its run do not end together");
  for (const { id, status, taskId, agentId } of runs) {
    if (status !== "pending") ensure(store.timer.rows.has(`lease:${id}`), "a lease has no deadline");
    if (status !== "running") continue;
    if (taskId) ensure(store.execution.rows.get(taskId).status === "in_progress", "a running task is not shown so", id);
    if (agentId) ensure(store.agent.rows.get(agentId).status === "running", "a running agent is not shown so", id);
  }
}

function checkCounters({ store, row }, { tasks, phases }) {
  const all = [...tasks.values()];
  const planned = all.filter(({ attemptOf }) => !attemptOf);
  const isCounted = (totals, members) =>
    totals.taskCount === members.length && totals.finishedTaskCount === members.filter(hasEnded).length;
  ensure(isCounted(row, planned), "the initiative's counters differ from a recount");
  for (const phase of phases.values()) {
    const members = planned.filter(({ phaseId }) => phaseId === phase.id);
    ensure(isCounted(phase, members), "a phase's counters differ from a recount", phase.key);
    ensure(phase.open === isOpen(phase, phases), "a phase's `open` differs from a recount", phase.key);
    ensure(phase.status !== "completed" || members.every(hasEnded), "a completed phase has work left", phase.key);
  }
  for (const task of all) {
    const unmet = task.dependsOn.filter((key) => tasks.get(key).status !== "completed").length;
    const isFree = !task.runId && !task.racing && !store.timer.rows.has(`task_backoff:${task.id}`);
    const ready = task.status === "queued" && unmet === 0 && isFree && store.phase.rows.get(task.phaseId).open;
    ensure(task.unmetDependencies === unmet && task.ready === ready, "readiness differs from a recount", task.key);
  }
}

function checkTimers({ store, row, ledger }, runs) {
  if (ledger.branch.inspect || ledger.branch.loss) return;
  const isIdle = row.finishedTaskCount === row.taskCount && runs.length === 0 && !row.branchJob;
  if (!isIdle) return;
  for (const { kind } of store.timer.rows.values()) {
    const hasWork = kind === "unsettled_calls" ? store.modelCall.rows.size > 0 : kind === "agent_backoff";
    ensure(hasWork, "an idle initiative keeps a timer", kind);
  }
}

/** No client may see an event and then read stale rows. */
export function checkPublication({ world, id, store, ledger }, events) {
  for (const { type, payload } of events) {
    if (type !== "task:completed" || ledger.deleted || !store.execution.rows.has(payload.taskId)) continue;
    const shown = world.d1.rowsOf(id).get(`task:${payload.taskId}`);
    ensure(shown?.status === "completed", "an event is shown before its rows", payload.key);
  }
}
