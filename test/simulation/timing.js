/** The server's default deadlines. */
export const LEASE_MS = 30_000;
export const START_DEADLINE_MS = 60_000;
