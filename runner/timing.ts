import { setTimeout as sleep } from "node:timers/promises";

/** Waits for `durationMs`, or until the signal aborts. Never rejects. */
export async function pause(durationMs: number, signal: AbortSignal): Promise<void> {
  await sleep(durationMs, undefined, { signal }).catch(() => {});
}

/** Doubles with each failure, less a random part so that runners do not all come back at once. */
export function backoffMs(failures: number, { firstMs, maxMs }: { firstMs: number; maxMs: number }): number {
  return Math.min(maxMs, firstMs * 2 ** (failures - 1)) * (1 - Math.random() / 4);
}

/** Whether `promise` settled in time. */
export async function settlesWithin(promise: Promise<unknown>, durationMs: number): Promise<boolean> {
  const over = new AbortController();
  const settled = Promise.allSettled([promise]).then(() => true);
  try {
    return await Promise.race([settled, pause(durationMs, over.signal).then(() => false)]);
  } finally {
    over.abort();
  }
}
