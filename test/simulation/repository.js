import { ensure } from "./checks/ensure.js";

/**
 * An initiative's branch. A commit knows its parent, the work that it adds and whether the verify command would pass
 * on it; a piece of work knows the file that it touches and what is wrong with it.
 */
export class Repository {
  #world;
  #commits = new Map();
  #works = new Map();
  /** Why the project fails for every run, until a person mends it: "setup", "repository" or null. */
  fault = null;
  /** Stands for the verify command and the other settings that a verification depends on. */
  settingsHash = "first";
  rewoundAt = 0;
  /** The commits that a person has rewound the branch past. */
  dropped = new Set();
  shownHeads = new Set();
  approvedWork = new Set();

  constructor(world) {
    this.#world = world;
    this.hasVerifyCommand = world.random.chance(0.9);
    // Behind a slow verify command, results pile up into batches.
    this.verifyMs = world.random.pick([0, 15_000]);
    this.base = this.commit(null, { isBaseBroken: world.strikes("brokenBase") });
    this.tip = this.base;
  }

  /** Null while there is no branch. */
  get head() {
    return this.tip === this.base ? null : this.tip;
  }

  commit(parentSha, change) {
    const parent = this.#commits.get(parentSha);
    const sha = this.#world.newId();
    const { work = null, isBaseBroken = parent.isBaseBroken && !work?.repairs } = change;
    const hasBadWork = Boolean(parent?.hasBadWork || work?.flaw === "verify");
    this.#commits.set(sha, { sha, parentSha, work, isBaseBroken, hasBadWork });
    return sha;
  }

  passes(sha) {
    const { isBaseBroken, hasBadWork } = this.#commits.get(sha);
    return !isBaseBroken && !hasBadWork;
  }

  /** The commits that `sha` has and `since` lacks, newest first. */
  log(sha = this.tip, since = null) {
    const commits = [];
    for (let at = sha; at !== since && at !== null; at = commits.at(-1).parentSha) commits.push(this.#commits.get(at));
    return commits;
  }

  /** Returns the work as a run reports it. */
  saveWork(fields) {
    const commitSha = this.#world.newId();
    this.#works.set(commitSha, { ...fields, commitSha });
    return { baseSha: fields.baseSha, commitSha, bundle: commitSha };
  }

  workOf({ commitSha }) {
    return this.#works.get(commitSha);
  }

  /** A person's commit, which may break the verify command or mend it. */
  pushByHand(change) {
    this.tip = this.commit(this.tip, change);
    this.#world.note(`a person pushes ${this.tip}`, change);
  }

  /** A person moves the branch back. Back to the base, it is deleted. */
  rewind() {
    const { sha } = this.#world.random.pick(this.log());
    for (const commit of this.log(this.tip, sha)) this.dropped.add(commit.sha);
    this.tip = sha;
    this.rewoundAt = this.#world.clock.now;
    this.#world.note(`a person rewinds to ${sha}`);
  }

  /** Coxswain's push. `verified` holds the commits on which this run saw the verify command pass. */
  push(head, expectedTip, verified) {
    if (this.tip !== expectedTip) return false;
    const history = this.log(head);
    const landed = history.flatMap(({ work }) => work?.commitSha ?? []);
    ensure(
      history.some(({ sha }) => sha === this.tip),
      "a push drops commits of the branch",
    );
    ensure(!this.hasVerifyCommand || verified.has(head), "the branch moves to a commit that was not verified");
    ensure(new Set(landed).size === landed.length, "a result is merged twice");
    this.#world.note(`the branch moves to ${head}`);
    this.tip = head;
    return true;
  }
}
