import { pause } from "../../timing.ts";

const POLL_MS = 10;

/** Whether the condition came to hold in time. */
export async function waitUntil(condition: () => boolean, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
  const deadline = Date.now() + timeoutMs;
  while (!condition() && !signal.aborted && Date.now() < deadline) await pause(POLL_MS, signal);
  return condition();
}
