/** A link ties an initiative to a GitHub issue or pull request. */

import type { Progress } from "../../../core/engine/merging/pull-request.ts";
import { ignoring } from "../../../core/errors.ts";
import { pollPauseMs } from "../../../core/github/allowance.ts";
import { fixUpKey, MAX_FIX_UPS } from "../../../core/github/fix-ups.ts";
import { cancelJob } from "../../../core/github/jobs.ts";
import type { LinkRow } from "../../../core/tables/github-object.ts";
import { type JobContext, send } from "./context.ts";

const RECONCILE_SECONDS = 300;
/** With more open pull requests than this, polling slows down, to use under half of GitHub's hourly rate limit. */
const PULLS_PER_PERIOD = 30;

export function addLink({ store }: JobContext, fields: Pick<LinkRow, "id" | "kind"> & Partial<LinkRow>): LinkRow {
  const link: LinkRow = {
    madeBy: null,
    issueNumber: null,
    pullNumber: null,
    watched: false,
    headSha: null,
    baseRef: null,
    commentsSince: Date.now(),
    lastControlId: 0,
    markedReady: false,
    check: null,
    seenReviews: [],
    awaited: [],
    fixedUp: [],
    fixUpAllowance: MAX_FIX_UPS,
    conflictedSha: null,
    problem: null,
    ...fields,
  };
  store.link.put(link);
  return link;
}

export function updateLink({ store }: JobContext, link: LinkRow, patch: Partial<LinkRow>): void {
  Object.assign(link, patch);
  store.link.update(link.id, patch);
}

/** Turns polling of the link's pull request on or off. Polling makes up for webhook deliveries that are missed. */
export function watch(context: JobContext, link: LinkRow, watched: boolean): void {
  const job = { kind: "reconcile", initiativeId: link.id } as const;
  if (watched !== link.watched) updateLink(context, link, { watched });
  if (!watched) return cancelJob(context.store, job);
  const setting = Number(context.env.GITHUB_RECONCILE_SECONDS);
  const crowding = Math.max(1, context.store.link.count({ watched }) / PULLS_PER_PERIOD);
  const periodMs = Math.round((setting > 0 ? setting : RECONCILE_SECONDS) * 1000 * crowding);
  context.schedule(job, pollPauseMs(context.store, Date.now()) + periodMs);
}

/** Returns undefined if the initiative is still being made, or has been deleted. In that case its link is removed. */
export async function readProgress(context: JobContext, initiativeId: string): Promise<Progress | undefined> {
  const link = context.store.link.get(initiativeId);
  const keys = link ? [...link.awaited.map(({ key }) => key), ...link.fixedUp.map(fixUpKey)] : [];
  const progress = await send(context, initiativeId, "readProgress", { keys }).catch(ignoring("NOT_FOUND"));
  if (link && progress?.initiative.status === "archived") watch(context, link, false);
  if (progress || !link || link.madeBy) return progress;
  watch(context, link, false);
  context.store.link.delete({ id: initiativeId });
  context.store.post.delete({ initiativeId });
  context.store.memo.delete({ initiativeId });
  return undefined;
}

export type Linked = { link: LinkRow; progress: Progress };

/** The initiatives on an issue or a pull request, the newest first. */
export async function linkedTo(context: JobContext, number: number): Promise<Linked[]> {
  const links = [
    ...context.store.link.find({ issueNumber: number }),
    ...context.store.link.find({ pullNumber: number }),
  ];
  const linked: Linked[] = [];
  for (const link of links.sort((a, b) => b.id.localeCompare(a.id))) {
    const progress = await readProgress(context, link.id);
    if (progress) linked.push({ link, progress });
  }
  return linked;
}

export const isActive = ({ progress }: Linked) => progress.initiative.status === "active";
