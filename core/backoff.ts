export type BackoffPolicy = {
  /** The wait after the first failure. */
  firstMs: number;
  maxMs: number;
  /** The share of each wait, from 0 to 1, that may be taken off at random so that many clients do not retry together. */
  jitter?: number;
};

/** For waits that are documented and do not double. The last step repeats. */
type FixedSchedule = { stepsMs: readonly number[] };

/** How long to wait after this many failures in a row: nothing before the first, and then twice as long after each. */
export function backoffMs(failures: number, policy: BackoffPolicy | FixedSchedule): number {
  if (failures < 1) return 0;
  if ("stepsMs" in policy) return policy.stepsMs.slice(0, failures).at(-1) ?? 0;
  const { firstMs, maxMs, jitter = 0 } = policy;
  const waitMs = Math.min(maxMs, firstMs * 2 ** (failures - 1));
  return jitter > 0 ? waitMs * (1 - Math.random() * jitter) : waitMs;
}
