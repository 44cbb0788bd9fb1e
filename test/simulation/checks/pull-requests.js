/** What must hold between an initiative and its pull request. */
import { hasEnded } from "./decisions.js";
import { ensure } from "./ensure.js";

const isWork = ({ kind, status }) => kind !== "integration" && status === "running";

/** Checks one initiative after each of its decisions. */
export class PullRequestChecker {
  #initiative;
  #state;
  #status;
  /** The keys of the tasks that were asked for on GitHub, including those that a person has removed since. */
  requestedKeys = new Set();
  hasTakenOnBase = false;

  constructor(initiative) {
    this.#initiative = initiative;
  }

  check(action) {
    const initiative = this.#initiative;
    if (action === "addRequestedTask") for (const { key } of initiative.all("task")) this.requestedKeys.add(key);
    if (action === "mergeMovedBase") this.#checkBaseMerge();
    const { pullRequest, status, paused } = initiative.row;
    const [before, state] = [this.#state, pullRequest?.state];
    const wasActive = this.#status === "active";
    [this.#state, this.#status] = [state, status];
    if (state === before || !wasActive) return;
    if (state === "merged") {
      ensure(status === "completed", "an initiative goes on after its pull request is merged");
      ensure(!initiative.all("run").some(isWork), "agents go on spending after the pull request is merged");
    } else if (state === "closed") ensure(paused, "an initiative goes on after its pull request is closed");
    else if (before === "closed") ensure(!paused, "an initiative stays paused after its pull request is reopened");
  }

  #checkBaseMerge() {
    const tasks = this.#initiative.tasks().filter((task) => task.mergesBase && !task.attemptOf && !hasEnded(task));
    ensure(tasks.length > 0, "no task merges a base branch that has moved into conflict");
    this.hasTakenOnBase = true;
  }
}

export function checkPullRequestsAtRest({ github, initiatives }) {
  ensure(github.store.job.rows.size === 0, "a job for GitHub is never done");
  for (const initiative of initiatives) {
    if (initiative.ledger.deleted || initiative.row.status === "archived") continue;
    const pull = github.pulls.get(initiative.id);
    const { pullRequest, headSha, landedSha } = initiative.row;
    // Once a branch has landed, or been rewound to its base, no pull request is opened or looked for.
    if (!pullRequest && (!headSha || landedSha)) continue;
    if (pull) checkAgreement(initiative, pull);
    else ensure(!initiative.tasks().some(({ commitSha }) => commitSha), "merged work gets no pull request");
  }
}

function checkAgreement(initiative, pull) {
  const { pullRequest, taskCount, finishedTaskCount } = initiative.row;
  // A closed pull request is not read again by itself, so only a delivery can tell that it was reopened.
  if (pullRequest?.state === "closed" && pull.isStateUndelivered) return;
  ensure(pullRequest?.state === pull.state, "the initiative is wrong about the state of its pull request");
  const { shown } = pull;
  ensure(
    shown?.taskCount === taskCount && shown.finishedTaskCount === finishedTaskCount,
    "the pull request shows stale progress",
  );
  if (!pull.isOpen) return;
  const { pullChecker } = initiative;
  for (const id of pull.reviews)
    ensure(pullChecker.requestedKeys.has(`review-${id}`), "a request for changes becomes no task");
  if (pull.conflictedSha === pull.headSha)
    ensure(pullChecker.hasTakenOnBase, "nothing is done about a conflict with the base branch");
}
