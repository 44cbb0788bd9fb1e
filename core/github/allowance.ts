/** Keeps a project inside GitHub's hourly limits, before it is refused. */
import type { GitHubStore } from "../tables/github-object.ts";
import { HOUR_MS } from "../time.ts";
import { limitUntil } from "./jobs.ts";

const POLLS = "polls";
const CREATIONS = "creations";
/** With the burst, GitHub's 500 an hour. */
const CREATION_INTERVAL_MS = HOUR_MS / 400;
const CREATION_BURST = 100;

const timeOf = (store: GitHubStore, id: string) => store.rateLimit.get(id)?.until ?? 0;

/**
 * What GitHub says is left covers all projects of the installation. Polling stops at half, and leaves the rest to
 * commands, deliveries and the polls that are owed already.
 */
export function noteResponse(store: GitHubStore, response: Pick<Response, "status" | "headers">, now: number): void {
  const figure = (name: string) => Number(response.headers.get(`x-ratelimit-${name}`));
  if (figure("remaining") < figure("limit") / 2 && response.headers.get("x-ratelimit-resource") !== "graphql")
    store.rateLimit.put({ id: POLLS, until: Math.min(figure("reset") * 1000, now + HOUR_MS) });
  if (response.status !== 201) return;
  const paidOffAt = Math.max(timeOf(store, CREATIONS), now) + CREATION_INTERVAL_MS;
  store.rateLimit.put({ id: CREATIONS, until: paidOffAt });
  limitUntil(store, paidOffAt - (CREATION_BURST - 1) * CREATION_INTERVAL_MS);
}

export const pollPauseMs = (store: GitHubStore, now: number) => Math.max(0, timeOf(store, POLLS) - now);
