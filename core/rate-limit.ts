import { remember } from "./remember.ts";

const MINUTE_MS = 60_000;

/** A token bucket for each key: it holds a minute's allowance, and refills evenly. */
export class RateLimiter {
  readonly #buckets = new Map<string, { level: number; at: number }>();

  /** Grants up to `wanted` requests. When it grants none, `waitMs` says when to ask again. */
  take(key: string, perMinute: number, wanted: number, now: number): { granted: number; waitMs: number } {
    const bucket = this.#buckets.get(key) ?? { level: perMinute, at: now };
    const level = Math.min(perMinute, bucket.level + (Math.max(0, now - bucket.at) * perMinute) / MINUTE_MS);
    const granted = Math.min(wanted, Math.floor(level));
    remember(this.#buckets, key, { level: level - granted, at: now });
    return { granted, waitMs: granted > 0 ? 0 : Math.ceil(((1 - level) * MINUTE_MS) / perMinute) };
  }
}
