import { setTimeout as sleep } from "node:timers/promises";

/** Waits for `durationMs`, or until the signal aborts. Never rejects. */
export async function pause(durationMs: number, signal: AbortSignal): Promise<void> {
  await sleep(durationMs, undefined, { signal }).catch(() => {});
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

/** Polls `condition`, and returns whether it came to hold before the timeout or the signal. */
export async function waitUntil(condition: () => boolean, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
  const deadline = Date.now() + timeoutMs;
  while (!condition() && !signal.aborted && Date.now() < deadline) await pause(10, signal);
  return condition();
}
