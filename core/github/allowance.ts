/** Paces a project's API calls, so that it stays within GitHub's hourly limits instead of being refused. */
import type { GitHubStore } from "../tables/github-object.ts";
import { HOUR_MS } from "../time.ts";
import { limitUntil } from "./jobs.ts";

const POLLS = "polls";
const CREATIONS = "creations";
/** GitHub allows 500 new comments and the like an hour: 400 at this steady pace, plus a burst of 100. */
const CREATION_INTERVAL_MS = HOUR_MS / 400;
const CREATION_BURST = 100;

const timeOf = (store: GitHubStore, id: string) => store.rateLimit.get(id)?.until ?? 0;

/**
 * Updates the pacing from a response. All projects of an installation share one hourly limit, so polling pauses when
 * half is used, which leaves the rest for commands, webhook deliveries and polls that are already queued.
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
