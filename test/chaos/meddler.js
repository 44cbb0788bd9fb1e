/** A person who pushes to the branch, rewinds it and edits settings, each time while a merge is being verified. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { waitFor } from "../support/server.js";
import { mayBeRewound, verifyCommandOf } from "./plan.js";

export const OUTSIDE_SUBJECT = "A person's commit";
const TASKS_BETWEEN_ACTS = 3;

export class Meddler {
  counts = { push: 0, rewind: 0, "verify edit": 0, "approval edit": 0 };
  #server = createServer((request, response) => this.#onVerify(request.url).finally(() => response.end()));
  #marker;
  #world;
  #isBusy = false;
  #revision = 0;
  /** By commit: the revision of the verify command that last ran on it, and the one that it needs. */
  #verified = new Map();
  #needed = new Map();
  #outsideCommits = [];
  #needApproval = [];

  static async start(marker) {
    const meddler = new Meddler();
    meddler.#marker = marker;
    await once(meddler.#server.listen(0, "127.0.0.1").unref(), "listening");
    return meddler;
  }

  /** It first tells this object which revision of it runs on which commit, and waits for the answer. */
  get verifyCommand() {
    const url = `http://127.0.0.1:${this.#server.address().port}/${this.#revision}/$(git rev-parse HEAD)`;
    return `node -e 'fetch(process.argv[1])' "${url}" && ${verifyCommandOf(this.#marker)}`;
  }

  /** `world` has the `api`, `project`, `initiative` and `repository`, and `finishedTasks()`. */
  watch(world) {
    this.#world = world;
  }

  async #onVerify(path) {
    const [, revision, commit] = path.split("/");
    this.#verified.set(commit, Number(revision));
    const acts = Object.values(this.counts).reduce((sum, count) => sum + count);
    if (this.#isBusy || !this.#world || this.#world.finishedTasks() < (acts + 1) * TASKS_BETWEEN_ACTS) return;
    this.#isBusy = true;
    try {
      const kinds = Object.keys(this.counts).sort((a, b) => this.counts[a] - this.counts[b]);
      for (const kind of kinds) {
        if (!(await this.#acts[kind](commit))) continue;
        this.counts[kind]++;
        return console.log(`A person meddles: ${kind}`);
      }
    } finally {
      this.#isBusy = false;
    }
  }

  /** Each says whether it could be done now. */
  #acts = {
    push: () =>
      this.#moveBranch((git, tip) => {
        this.#outsideCommits.push(git("commit-tree", "-p", tip, "-m", OUTSIDE_SUBJECT, `${tip}^{tree}`));
        return this.#outsideCommits.at(-1);
      }),
    rewind: () =>
      this.#moveBranch((git, tip) => mayBeRewound(git("log", "-1", "--format=%s", tip)) && git("rev-parse", `${tip}^`)),
    "verify edit": async (commit) => {
      const { api, project } = this.#world;
      this.#revision++;
      const body = { verifyCommand: this.verifyCommand };
      await waitFor(() => api.call("PATCH /projects/{id}", { id: project.id, body }));
      this.#needed.set(commit, this.#revision);
      return true;
    },
    "approval edit": async () => {
      const { api, initiative } = this.#world;
      const [task] = (await waitFor(() => initiative.call("GET /tasks", { query: { status: "merging" } }))).items;
      const edit = () => api.call("PATCH /tasks/{id}", { id: task.id, body: { approval: true } });
      // The edit may be refused, or the server killed.
      const edited = task && (await edit().catch(() => undefined));
      if (!edited || edited.status === "completed") return false;
      return this.#needApproval.push(task.id);
    },
  };

  #moveBranch(targetOf) {
    const { repository, initiative } = this.#world;
    const tip = repository.tip(initiative.branch);
    const target = tip && targetOf(repository.git, tip);
    if (target) repository.git("update-ref", `refs/heads/${initiative.branch}`, target, tip);
    return Boolean(target);
  }

  async checkOutcome() {
    const { repository, initiative } = this.#world;
    for (const [kind, count] of Object.entries(this.counts)) assert(count > 0, `Nobody made a ${kind}.`);
    const history = repository.git("rev-list", initiative.branch).split("\n");
    for (const commit of this.#outsideCommits) assert(history.includes(commit), "A person's commit is lost.");
    for (const tip of repository.git("log", "--walk-reflogs", "--format=%H", initiative.branch).split("\n")) {
      const isOutdated = this.#verified.get(tip) < this.#needed.get(tip);
      assert(!isOutdated, `${tip} was pushed, though the verify command had changed since it ran.`);
    }
    const events = await initiative.events();
    for (const id of this.#needApproval) {
      const isApproved = events.some(({ type, payload }) => type === "task:approved" && payload.taskId === id);
      assert(isApproved, "A task merged without the approval that an edit had asked for.");
    }
  }
}
