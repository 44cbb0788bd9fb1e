import { HOUR_MS } from "../time.ts";

/** When a project's setup is reused from a snapshot, and when a new one is made. */

/** `fingerprint` stands for the image, the base branch, the setup command and the secrets that it was made with. */
export type Snapshot = { id: string; bytes: number; fingerprint: string; at: number };
export type SetupAttempt = { problem: string; fingerprint: string; at: number };

const REFRESH_AFTER_MS = 24 * HOUR_MS;
/** Cloudflare keeps a snapshot for 30 days, so one is given up a little before that. */
const USABLE_FOR_MS = 28 * 24 * HOUR_MS;
const RETRY_AFTER_MS = HOUR_MS;

/** Decides which snapshot to use and whether to make a new one. An old one serves while the next is made. */
export function planSetup(
  { snapshot, failedSetup }: { snapshot: Snapshot | null; failedSetup: SetupAttempt | null },
  fingerprint: string,
  now: number,
): { snapshotId: string | null; makeNew: boolean } {
  const holds = (made: Snapshot | SetupAttempt | null, forMs: number) =>
    made?.fingerprint === fingerprint && now - made.at < forMs;
  return {
    snapshotId: snapshot && holds(snapshot, USABLE_FOR_MS) ? snapshot.id : null,
    makeNew: !holds(snapshot, REFRESH_AFTER_MS) && !holds(failedSetup, RETRY_AFTER_MS),
  };
}
