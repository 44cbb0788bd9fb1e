import { backoffMs } from "../../core/backoff.ts";
import type { Logger } from "../../core/log.ts";

/** Sets an object's single alarm for the earliest of its due times, and removes the alarm when nothing is due. */
export class Alarm {
  readonly #storage: DurableObjectStorage;
  /** Undefined means unknown: an instance of the object from before a restart may have set the alarm. */
  #setFor: number | null | undefined;

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage;
  }

  /** Only ever moves the alarm earlier. An early alarm is harmless, and moving it would cost a write per heartbeat. */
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
export const retryAt = (failures: number) => Date.now() + backoffMs(failures + 1, { firstMs: 2000, maxMs: 60_000 });

/** Says whether `job` succeeded. A failure is only logged, since the caller's alarm will run the job again. */
export async function tryJob(log: Logger, failure: string, job: () => Promise<unknown>): Promise<boolean> {
  try {
    await job();
    return true;
  } catch (error) {
    log.warn(`${failure}, and will be tried again`, { error });
    return false;
  }
}
