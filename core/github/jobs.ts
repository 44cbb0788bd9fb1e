/** A project's queue of things to send to GitHub or read from it. Jobs about the same subject are merged into one. */

import { backoffMs } from "../backoff.ts";
import type { EventType } from "../contracts/events.ts";
import type { GitHubStore, Job, JobRow, LinkRow } from "../tables/github-object.ts";
import { ONLY_ROW } from "../tables/store.ts";
import { DAY_MS } from "../time.ts";

/** The title under which the inbox is told of a job that fails. */
export const OUT_OF_DATE = "GitHub cannot be kept up to date";

/** How long a handled command is remembered, which is longer than GitHub allows a delivery to be sent again. */
export const MEMORY_MS = 30 * DAY_MS;
/** With the retry delays below, this many failures take about a day. */
export const MAX_JOB_FAILURES = 100;

export const retryDelayMs = (failures: number) => backoffMs(failures + 1, { firstMs: 1000, maxMs: 15 * 60_000 });

function idOf(job: Job): string {
  if (job.kind === "comment") return `comment:${job.commentId}`;
  if (job.kind === "label") return `label:${job.number}:${job.deliveryId}`;
  if (job.kind === "dropped") return `dropped:${job.key}`;
  if (job.kind === "changed") return `changed:${job.number ?? ""}:${job.sha ?? ""}:${job.branch ?? ""}`;
  return job.kind === "access" ? job.kind : `${job.kind}:${job.initiativeId}`;
}

/** If the same job is already queued, it keeps the earlier due time. A command that was already handled is ignored. */
export function enqueue(store: GitHubStore, job: Job, dueAt: number): void {
  const id = idOf(job);
  if (store.handled.get(id)) return;
  const waiting = store.job.get(id);
  const earliest = (time: number | null | undefined) => Math.min(dueAt, time ?? dueAt);
  const failures = waiting?.failures ?? 0;
  store.job.put({ id, job, failures, dueAt: earliest(waiting?.dueAt), askedFor: earliest(waiting?.askedFor) });
}

export const nextJob = (store: GitHubStore): JobRow | undefined =>
  store.job.find({}, { orderBy: ["dueAt", "id"], limit: 1 })[0];

export const limitedUntil = (store: GitHubStore) => store.rateLimit.get(ONLY_ROW)?.until ?? 0;

export const limitUntil = (store: GitHubStore, until: number) =>
  store.rateLimit.put({ id: ONLY_ROW, until: Math.max(until, limitedUntil(store)) });

/** Returns undefined if the queue is empty. No job is due before GitHub's rate limit has ended. */
export function nextJobDueAt(store: GitHubStore): number | undefined {
  const next = nextJob(store);
  return next && Math.max(next.dueAt, limitedUntil(store));
}

export const cancelJob = (store: GitHubStore, job: Job) => store.job.delete({ id: idOf(job) });

/** A job stays stored while it runs, so that a restart runs it again. */
export const beginJob = (store: GitHubStore, { id }: JobRow) => store.job.update(id, { askedFor: null });

/** Removes a job that has run, unless it was queued again while it ran. A command is remembered as handled. */
export function finishJob(store: GitHubStore, { id, job }: JobRow, now: number): void {
  const askedFor = store.job.get(id)?.askedFor;
  if (job.kind !== "comment" && job.kind !== "label") {
    if (askedFor) store.job.update(id, { failures: 0, dueAt: askedFor });
    else store.job.delete({ id });
    return;
  }
  store.job.delete({ id });
  store.handled.put({ id, at: now });
  store.handled.delete({ at: { atMost: now - MEMORY_MS } });
  store.post.delete({ initiativeId: null, at: { atMost: now - MEMORY_MS } });
}

const URGENT_DELAY_MS = 300;
/** Routine updates wait this long, which keeps their edits within GitHub's limits on writing. */
export const ROUTINE_DELAY_MS = 30_000;

/** How soon events should show on GitHub; undefined if they change nothing there. */
export function publishDelayMs(types: readonly EventType[], link: LinkRow | undefined): number | undefined {
  const any = (pattern: RegExp) => types.some((type) => pattern.test(type));
  const awaitsMerge = !link?.pullNumber || link.awaited.length > 0;
  // A branch that was rewound before it had a pull request can get its work back without any task being completed.
  if (awaitsMerge && any(/^(task:completed|branch:(restored|moved))/)) return URGENT_DELAY_MS;
  if (!link) return undefined;
  if (link.kind === "review" && any(/^agent:(completed|stopped)/)) return URGENT_DELAY_MS;
  if (any(/^(initiative:(?!updated)|message:created)/)) return URGENT_DELAY_MS;
  return any(/^(?!agent|run|page|thread)/) ? ROUTINE_DELAY_MS : undefined;
}

/** How long to wait after GitHub refuses a call. Returns undefined if the refusal is not a rate limit. */
export function rateLimitWaitMs(
  refusal: { status: number; message: string; headers: Record<string, string | number | undefined> },
  now: number,
): number | undefined {
  const { status, message, headers } = refusal;
  if (status !== 403 && status !== 429) return undefined;
  if (Number(headers["retry-after"]) > 0) return Number(headers["retry-after"]) * 1000;
  if (String(headers["x-ratelimit-remaining"]) === "0")
    return Math.min(3_600_000, Math.max(0, Number(headers["x-ratelimit-reset"]) * 1000 - now || 0)) + 1000;
  return status === 429 || /rate limit/i.test(message) ? 60_000 : undefined;
}
