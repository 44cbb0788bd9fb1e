import { ensure } from "./checks/ensure.js";
import { checkAgentJob } from "./checks/races.js";
import { newLife } from "./clock.js";
import { integrate } from "./integration.js";
import { isRefusal } from "./network.js";
import { work } from "./work.js";

const MAX_RUN_MS = 400_000;
const LEASE_OVER = Symbol("lease over");

export class Runner {
  life = { alive: false };
  #world;
  #hello;
  #knownRuns;

  constructor(world, runnerId) {
    this.#world = world;
    this.id = runnerId;
    this.#hello = { runnerId, slots: world.random.between(1, 4) };
  }

  start() {
    if (this.life.alive) return;
    this.life = newLife();
    this.#hello = { ...this.#hello, bootId: this.#world.newId() };
    this.#knownRuns = new Set();
    this.connect();
  }

  kill() {
    this.#world.note(`${this.id} dies`);
    this.life.alive = false;
  }

  connect() {
    const { clock, random, workspace } = this.#world;
    clock.spawn(this.life, random.between(10, 3000), () => workspace.greet(this, this.#hello));
  }

  offer(initiative, runId) {
    if (!this.life.alive || this.#knownRuns.has(runId)) return;
    this.#knownRuns.add(runId);
    this.#world.clock.spawn(this.life, 5, () => new Run(this.#world, initiative, runId, this.life).carryOut());
  }
}

/** A run's side of `core/contracts/runner.ts`. */
export class Run {
  #seq = 0;
  /** The last directive. */
  stop = false;
  inputs = [];

  /** `life` is that of the runner or the container that carries it out. */
  constructor(world, initiative, id, life) {
    Object.assign(this, { world, initiative, id, life });
  }

  async carryOut() {
    try {
      this.settingsHash = this.initiative.repository.settingsHash;
      const job = this.accept(await this.world.network.insist("report", () => this.#open()));
      this.#checkSoleHolder();
      const outcome = await (job.kind === "integration" ? integrate : work)(this, job);
      await this.report({ type: "ended", outcome });
    } catch (error) {
      if (error !== LEASE_OVER) throw error;
    }
  }

  #open() {
    const { job } = this.initiative.execute("openRun", {
      runId: this.id,
      maxDurationMs: MAX_RUN_MS,
      settingsHash: this.settingsHash,
    });
    if (job.kind === "agent") checkAgentJob(this.initiative, job);
    return job;
  }

  #checkSoleHolder() {
    const { openedRuns } = this.world;
    ensure(!openedRuns.get(this.id)?.alive, "a run is carried out in two places at once", this.id);
    openedRuns.set(this.id, this.life);
  }

  /** Sends a command until it is answered, and drops the run if its lease is over. */
  async command(name, args) {
    const execute = () => this.initiative.execute(name, { runId: this.id, ...args });
    return this.accept(await this.world.network.insist("report", execute));
  }

  accept(answer) {
    if (!isRefusal(answer)) return answer;
    const isLeaseOver = answer.code === "UNAUTHORIZED" || this.initiative.ledger.deleted;
    ensure(isLeaseOver, `a run that keeps to the contract was refused: ${answer.message}`);
    throw LEASE_OVER;
  }

  async report(report) {
    Object.assign(this, await this.command("applyReport", { seq: ++this.#seq, report }));
  }

  async heartbeat() {
    Object.assign(this, await this.command("heartbeat"));
  }

  /** Time spent working. Now and then the machine freezes past the lease, or the job hangs with its heart beating. */
  async spendTime() {
    const { clock, random } = this.world;
    await clock.sleep(this.world.strikes("freeze") ? 40_000 : random.between(100, 4000));
    if (!this.world.strikes("hang")) return;
    for (;;) {
      await this.heartbeat();
      await clock.sleep(25_000);
    }
  }
}
