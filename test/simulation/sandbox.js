import { advance, newLifecycle, waitOf } from "../../core/sandbox/lifecycle.ts";
import { checkContainerWait, checkLeaseWasHeld } from "./checks/containers.js";
import { Container } from "./container.js";
import { DurableObject, RETRY_MS } from "./durable-object.js";
import { isRefusal, NO_ANSWER } from "./network.js";
import { LEASE_MS, START_DEADLINE_MS } from "./timing.js";

const timing = { leaseMs: LEASE_MS, startDeadlineMs: START_DEADLINE_MS };

/** The shell of `durable-objects/sandbox.ts` for a run's container, around the production lifecycle. */
export class Sandbox extends DurableObject {
  /** All that the object stores. Null before its order and after its end. */
  lifecycle = null;
  /** Whether the initiative has heard from this object, and so keeps the run's lease while the start is delayed. */
  hasBeenHeard = false;
  #exit = null;

  constructor(world, { id, initiativeId, runId }) {
    super(world, {});
    Object.assign(this, { slotId: id, runId, initiative: world.initiativeOf(initiativeId) });
    this.container = new Container(world, (reason) => {
      this.#exit ??= reason;
      this.poke();
    });
  }

  restart() {
    super.restart();
    this.#exit = null;
  }

  order() {
    if (this.lifecycle) return;
    this.lifecycle = newLifecycle(this.world.clock.now);
    this.hasBeenHeard = false;
    this.alarm();
  }

  poke() {
    if (this.lifecycle) this.kick(this.#tend);
  }

  /** Cloudflare runs an alarm again if a restart cuts it short. */
  alarm() {
    this.ensureAlarm([this.world.clock.now + RETRY_MS]);
    this.kick(this.#tend);
  }

  #tend = async () => {
    let hasActed = true;
    while (hasActed === true && this.lifecycle) hasActed = await this.#step();
    this.ensureAlarm([]);
    if (this.lifecycle)
      this.ensureAlarm([hasActed === NO_ANSWER ? this.world.clock.now + RETRY_MS : this.lifecycle.dueAt]);
  };

  /** True if it did something after which the initiative must be asked again, and NO_ANSWER if a call failed. */
  async #step() {
    const { clock } = this.world;
    const seen = { running: this.container.running, exit: this.#exit };
    const workState = await this.#look();
    if (workState === NO_ANSWER) return NO_ANSWER;
    const { next, action } = advance(this.lifecycle, { ...seen, workState, now: clock.now }, timing);
    if (action) this.world.note(`the sandbox of ${this.runId} will ${action}`, next.problem);
    if (action === "erase") return this.#erase();
    if (action === "start") {
      const isHandedOver = await this.#handOver();
      if (isHandedOver) return isHandedOver === NO_ANSWER ? NO_ANSWER : this.#erase();
    }
    this.lifecycle = next;
    if (action === "lose") return (await this.#lose()) === NO_ANSWER ? NO_ANSWER : this.#erase();
    if (action === "fail") this.container.destroy();
    if (action === "start") {
      this.#exit = null;
      this.container.start(this.initiative, this.runId);
    }
    return action !== undefined;
  }

  async #look() {
    const { lifecycle, initiative, runId, world } = this;
    const askedAt = world.clock.now;
    const wait = waitOf(lifecycle, askedAt, timing);
    const answer = await world.network.call("sandbox", () => {
      const run = initiative.execute("watchContainer", { runId, wait, forCheck: false });
      if (run.workState === "unopened") checkContainerWait(initiative, lifecycle, askedAt);
      return run;
    });
    if (answer === NO_ANSWER) return NO_ANSWER;
    if (isRefusal(answer)) checkLeaseWasHeld(this);
    this.hasBeenHeard = true;
    return isRefusal(answer) ? "over" : answer.workState;
  }

  /** After a failed start, a runner that has come free takes the run. */
  async #handOver() {
    const { network, workspace } = this.world;
    const request = { slotId: this.slotId, failures: this.lifecycle.failures };
    const runnerName = await network.call("sandbox", () => workspace.offerElsewhere(request));
    if (runnerName === null || runnerName === NO_ANSWER) return runnerName;
    return (await this.#send("leaveContainer", { runId: this.runId, runnerName })) === NO_ANSWER ? NO_ANSWER : true;
  }

  async #lose() {
    const { network, workspace } = this.world;
    const isOwn = await network.call("sandbox", () => workspace.isInContainer(this.slotId));
    return isOwn === true ? this.#send("loseSlot", { slotId: this.slotId, message: "Its container stopped." }) : isOwn;
  }

  #send(name, args) {
    return this.world.network.call("sandbox", () => this.initiative.execute(name, args));
  }

  #erase() {
    this.container.destroy();
    this.lifecycle = null;
    return false;
  }
}
