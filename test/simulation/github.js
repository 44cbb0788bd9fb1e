import * as jobs from "../../core/github/jobs.ts";
import { githubObjectTables } from "../../core/tables/github-object.ts";
import { FOR_EVER } from "./clock.js";
import { DurableObject } from "./durable-object.js";
import { perform } from "./github-jobs.js";
import { isRefusal, NO_ANSWER } from "./network.js";

const POLL_MS = 300_000;

/** The shell of `durable-objects/github.ts`, around the production queue of jobs. */
export class GitHubObject extends DurableObject {
  /** By initiative: what the object stores about its pull request. */
  links = new Map();
  /** By initiative: the pull request itself, which is GitHub's. */
  pulls = new Map();

  constructor(world) {
    super(world, githubObjectTables);
  }

  restart() {
    super.restart();
    this.#rearm();
  }

  takeLater(job, delayMs) {
    this.world.clock.spawn(FOR_EVER, delayMs, () => this.owe(job));
  }

  hear(initiativeId, events) {
    const types = events.map(({ type }) => type);
    const delayMs = jobs.publishDelayMs(types, this.links.get(initiativeId));
    if (delayMs !== undefined) this.owe({ kind: "publish", initiativeId }, delayMs);
  }

  owe(job, delayMs = 0) {
    jobs.enqueue(this.store, job, this.world.clock.now + delayMs);
    this.#rearm();
  }

  /**
   * An open pull request is read every few minutes, in case a delivery was lost. Nobody touches it outside a storm, so
   * the reading after a storm is the last until `resumeWatching`, and the world can come to rest.
   */
  watch(link, watched) {
    const job = { kind: "reconcile", initiativeId: link.id };
    const isNew = watched && !link.watched;
    link.watched = watched;
    if (!watched) jobs.cancelJob(this.store, job);
    else if (isNew || this.world.isStormy) this.owe(job, POLL_MS);
  }

  resumeWatching() {
    for (const link of this.links.values()) if (link.watched) this.watch(link, true);
  }

  alarm() {
    this.kick(this.#runJobs);
  }

  /** Sends an initiative an action. Throws its refusal, or NO_ANSWER. */
  async tell(initiativeId, name, args, actionId) {
    const initiative = this.world.initiativeOf(initiativeId);
    const send = () =>
      name === "readProgress" ? initiative.ask(name, args) : initiative.execute(name, args, actionId);
    return this.#orThrow(await this.world.network.call("githubAction", send));
  }

  /** Makes a request to GitHub's API. Throws NO_ANSWER if it fails, whether or not it was carried out. */
  async request(handle) {
    const { clock, random } = this.world;
    await clock.sleep(random.between(50, 800));
    const fails = this.world.strikes("githubApi");
    const answer = fails && random.chance(0.5) ? undefined : handle();
    await clock.sleep(random.between(50, 800));
    return this.#orThrow(fails ? NO_ANSWER : answer);
  }

  #orThrow(answer) {
    if (answer === NO_ANSWER || isRefusal(answer)) throw answer;
    return answer;
  }

  #runJobs = async () => {
    const { store, world } = this;
    while (jobs.nextJobDueAt(store) <= world.clock.now) {
      const row = jobs.nextJob(store);
      world.note("GitHub job", row.job);
      jobs.beginJob(store, row);
      const failure = await perform(this, row).catch((error) => {
        if (error !== NO_ANSWER && !isRefusal(error)) throw error;
        return error;
      });
      const dueAt = world.clock.now + jobs.retryDelayMs(row.failures);
      if (failure === NO_ANSWER) store.job.update(row.id, { failures: row.failures + 1, dueAt });
      else jobs.finishJob(store, row, world.clock.now);
    }
    this.ensureAlarm([]);
    this.#rearm();
  };

  #rearm() {
    this.ensureAlarm([jobs.nextJobDueAt(this.store)]);
  }
}
