/** An initiative's pull request as GitHub has it, and what people do to it there. */
import { readDelivery } from "../../core/github/deliveries.ts";

const writer = { login: "writer" };

export class PullRequest {
  /** One of "draft", "open", "closed" and "merged". */
  state = "draft";
  comments = [];
  /** The ids of the reviews that ask for changes. */
  reviews = [];
  failedSha = null;
  /** The base branch has moved into conflict with this commit of the branch. */
  conflictedSha = null;
  /** The progress that Coxswain last wrote into its description. */
  shown = null;
  /** Whether GitHub failed to deliver the last change of state. */
  isStateUndelivered = false;
  #world;

  constructor(world, initiative) {
    this.#world = world;
    this.initiative = initiative;
    this.number = Number(initiative.id);
  }

  get isOpen() {
    return this.state === "draft" || this.state === "open";
  }

  get headSha() {
    return this.initiative.repository.tip;
  }

  /** A copy, as a request to the API gives it. */
  read() {
    const { number, state, isOpen, headSha, failedSha, conflictedSha } = this;
    const lists = { comments: [...this.comments], reviews: [...this.reviews] };
    return {
      number,
      state,
      isOpen,
      headSha,
      ...lists,
      hasFailed: failedSha === headSha,
      conflicts: conflictedSha === headSha,
    };
  }

  close() {
    if (this.isOpen) this.#become("closed");
  }

  reopen() {
    if (this.state === "closed") this.#become("open");
  }

  merge() {
    if (this.isOpen) this.#become("merged");
  }

  comment(body) {
    const comment = { id: Number(this.#world.newId()), body, user: writer };
    this.comments.push(comment);
    this.#deliver("issue_comment", { action: "created", issue: { number: this.number, pull_request: {} }, comment });
  }

  requestChanges() {
    this.reviews.push(Number(this.#world.newId()));
    this.#deliver("pull_request_review", { action: "submitted", pull_request: { number: this.number } });
  }

  failCheck() {
    this.failedSha = this.headSha;
    this.#deliver("status", { sha: this.headSha, state: "failure" });
  }

  moveBaseIntoConflict() {
    this.conflictedSha = this.headSha;
    this.#deliver("push", { ref: "refs/heads/main" });
  }

  #become(state) {
    this.state = state;
    const action = state === "open" ? "reopened" : "closed";
    this.isStateUndelivered = !this.#deliver("pull_request", { action, pull_request: { number: this.number } });
  }

  /** GitHub sends a delivery once, in no fixed order, and a person may have it sent again. False if it is lost. */
  #deliver(event, payload) {
    const world = this.#world;
    world.note(`GitHub has ${event}`, payload);
    if (world.strikes("lostDelivery")) return false;
    const { job } = readDelivery(event, world.newId(), { installation: { id: 1 }, sender: writer, ...payload });
    const delaysMs = world.strikes("lateDelivery") ? [20_000, 90_000] : [world.random.between(10, 2000)];
    for (const delayMs of delaysMs) world.github.takeLater(job, delayMs);
    return true;
  }
}

const acts = [
  (pull) => pull.close(),
  (pull) => pull.reopen(),
  (pull) => pull.reopen(),
  (pull) => pull.merge(),
  (pull) => pull.comment("/cw fix Do it differently."),
  (pull) => pull.comment("/cw retry"),
  (pull) => pull.requestChanges(),
  (pull) => pull.failCheck(),
  (pull) => pull.moveBaseIntoConflict(),
];

export function actOnGitHub(world) {
  const pull = world.random.pick([...world.github.pulls.values()]);
  if (pull) world.random.pick(acts)(pull);
}
