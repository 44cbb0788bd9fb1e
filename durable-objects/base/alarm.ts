/** Keeps an object's one alarm no later than its next duty, and removes it when there is none. */
export class Alarm {
  readonly #storage: DurableObjectStorage;
  /** Undefined until this instance has set it, since an earlier instance may have. */
  #setFor: number | null | undefined;

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage;
  }

  /** An alarm that comes early is harmless, so a later time is not written: heartbeats would write constantly. */
  ensure(dueTimes: readonly (number | undefined)[]): void {
    const dueAt = Math.min(...dueTimes.filter((time) => time !== undefined));
    if (dueAt === Number.POSITIVE_INFINITY) {
      if (this.#setFor !== null) void this.#storage.deleteAlarm();
      this.#setFor = null;
    } else if (!this.#setFor || dueAt < this.#setFor) {
      this.#setFor = dueAt;
      void this.#storage.setAlarm(Math.max(dueAt, 1));
    }
  }

  fired(): void {
    this.#setFor = undefined;
  }
}

/** When to try again something that has failed this many times in a row. */
export const retryAt = (failures: number) => Date.now() + Math.min(60_000, 2000 * 2 ** failures);
