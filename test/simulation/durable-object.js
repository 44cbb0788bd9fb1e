import { createMemoryStore } from "../support/memory-store.js";
import { newLife } from "./clock.js";

export const RETRY_MS = 2000;

/** What Cloudflare gives an object: storage and one alarm that outlive a restart, and memory that does not. */
export class DurableObject {
  life = newLife();
  #alarm = null;
  #passes = new Map();

  constructor(world, tables) {
    this.world = world;
    Object.assign(this, createMemoryStore(tables));
  }

  restart() {
    this.life.alive = false;
    this.life = newLife();
    this.#passes = new Map();
  }

  /** As `durable-objects/base/alarm.ts`: an alarm is only ever moved earlier, or removed. */
  ensureAlarm(dueTimes) {
    const dueAt = Math.min(...dueTimes.filter((time) => time !== undefined));
    if (this.#alarm && this.#alarm.dueAt <= dueAt && Number.isFinite(dueAt)) return;
    if (this.#alarm) this.#alarm.alive = false;
    this.#alarm = Number.isFinite(dueAt) ? { alive: true, dueAt } : null;
    if (this.#alarm) this.world.clock.spawn(this.#alarm, dueAt - this.world.clock.now, () => this.#fire());
  }

  /** Starts a job in the background, after its present pass if one is under way. */
  kick(job) {
    const running = this.#passes.get(job);
    const pass = running ?? {};
    pass.again = true;
    if (running) return;
    this.#passes.set(job, pass);
    this.world.clock.spawn(this.life, 0, async () => {
      while (pass.again) {
        pass.again = false;
        await job();
      }
      this.#passes.delete(job);
    });
  }

  #fire() {
    this.#alarm = null;
    this.alarm();
  }
}
