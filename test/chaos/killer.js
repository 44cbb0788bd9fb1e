import { randomInt } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { waitFor } from "../support/server.js";

/** How many steps of the work the kills may run ahead of it. */
const LEAD_STEPS = 3;
const LIE_IN_WAIT_MS = 2500;

/**
 * Spreads a number of kills over a stage's work, so that they all fall while something is under way. The killer waits
 * for the work to make steps, and the model waits for the kills that are due.
 */
export class Killer {
  /** How many steps of the work are done. The stage keeps it current. */
  progress = 0;
  #total;
  #steps;
  #targets;

  /** `targets` lists `[kind, kill]` for what can be killed now. A `kill` resolves to false if it came too late. */
  constructor({ total, steps, kinds, targets }) {
    this.#total = total;
    this.#steps = steps;
    this.#targets = targets;
    this.kills = Object.fromEntries(kinds.map((kind) => [kind, 0]));
  }

  get count() {
    return Object.values(this.kills).reduce((sum, count) => sum + count);
  }

  get summary() {
    const kinds = Object.entries(this.kills).map(([kind, count]) => `${kind} ${count}`);
    return `${this.count} kills (${kinds.join(", ")})`;
  }

  /** Resolves once the kills that are due have been delivered, or nobody waits for the model's reply any more. */
  async holdBack({ signal }) {
    while (!signal.aborted && this.count < this.#dueAt(this.progress)) await delay(50);
  }

  /** Kills one process if another is due, after a random pause, so that kills fall at any point of a recovery. */
  async act() {
    await delay(randomInt(50, 700));
    if (this.count >= this.#dueAt(this.progress + LEAD_STEPS)) return;
    // The server is always there and a command seldom is, so it lies in wait for the kinds that are behind.
    const share = (this.count + 1) / Object.keys(this.kills).length;
    const rarest = () => this.#targets().sort(([a], [b]) => this.kills[a] - this.kills[b])[0];
    const behind = () => [rarest()].find((target) => target && this.kills[target[0]] < share);
    const [kind, kill] = (await waitFor(behind, { timeoutMs: LIE_IN_WAIT_MS, intervalMs: 120 }).catch(rarest)) ?? [];
    if (!(await kill?.())) return;
    this.kills[kind]++;
    console.log(`Kill ${this.count} of ${this.#total}, at step ${this.progress} of ${this.#steps}: ${kind}`);
  }

  /** All are due before the last step, which is an agent's and so cannot be made until they have been delivered. */
  #dueAt(progress) {
    return Math.min(this.#total, Math.ceil((progress * this.#total) / (this.#steps - 1)));
  }
}
