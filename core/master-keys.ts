/**
 * Cloudflare never reveals a stored secret, so a new master key is added beside the old one under the next number.
 * `CW_KEY_IN_USE` says which key encrypts and signs. Any key that is present can decrypt and check signatures.
 */
export const masterKeyName = (number: number) => (number === 1 ? "CW_MASTER_KEY" : `CW_MASTER_KEY_${number}`);

/** The numbers of the master keys among these settings, oldest first. */
export function masterKeyNumbers(names: readonly string[]): number[] {
  const matches = names.map((name) => /^CW_MASTER_KEY(?:_([2-9]|[1-9]\d+))?$/.exec(name));
  return matches.flatMap((match) => (match ? [Number(match[1] ?? 1)] : [])).sort((a, b) => a - b);
}

export const RESEAL_PATH = "/api/operator/reseal";

export type ResealProgress = {
  resealed: number;
  /** How many stored values no key can decrypt. They are left as they are. */
  unreadable: number;
  /** True if this call did not get through every value, so it must be made again. */
  more: boolean;
  /** Runs under way that began before `runsBefore`, and so may hold a token of an older key. */
  olderRuns: number;
  now: string;
};
