/** Far more than a healthy seed takes, so reaching it means that something never comes to rest. */
const MAX_STEPS = 200_000;

/**
 * Virtual time. One process runs at a time, and hands over when it sleeps or ends, so a seed always interleaves the
 * same way. A process belongs to a life, `{ alive }`; once that is over, the process never wakes again.
 */
export class Clock {
  /** Latest first. */
  #wakeUps = [];
  #life;
  #steps = 0;
  #rest;

  constructor(now) {
    this.now = now;
  }

  spawn(life, delayMs, process) {
    const start = async () => process();
    this.#schedule(life, delayMs, () => start().then(this.#advance, this.#rest.reject));
  }

  sleep(durationMs) {
    return new Promise((wake) => {
      this.#schedule(this.#life, durationMs, wake);
      this.#advance();
    });
  }

  /** Resolves when nothing more will ever happen, and rejects with the first error of any process. */
  runToRest() {
    this.#rest = Promise.withResolvers();
    this.#advance();
    return this.#rest.promise;
  }

  #schedule(life, delayMs, wake) {
    const at = this.now + Math.max(0, delayMs);
    let index = this.#wakeUps.length;
    while (index > 0 && this.#wakeUps[index - 1].at <= at) index--;
    this.#wakeUps.splice(index, 0, { at, life, wake });
  }

  #advance = () => {
    let next = this.#wakeUps.pop();
    while (next && !next.life.alive) next = this.#wakeUps.pop();
    if (!next) return this.#rest.resolve();
    if (++this.#steps > MAX_STEPS) return this.#rest.reject(new Error("The system never comes to rest."));
    this.now = next.at;
    this.#life = next.life;
    next.wake();
  };
}

export const newLife = () => ({ alive: true });
export const FOR_EVER = newLife();
