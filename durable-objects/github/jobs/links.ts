/** The ties between initiatives and GitHub's issues and pull requests. */
import type { Progress } from "../../../core/engine/pull-request.ts";
import { AppError } from "../../../core/errors.ts";
import { pollPauseMs } from "../../../core/github/allowance.ts";
import { fixUpKey, MAX_FIX_UPS } from "../../../core/github/fix-ups.ts";
import { cancelJob } from "../../../core/github/jobs.ts";
import type { LinkRow } from "../../../core/tables/github-object.ts";
import { type JobContext, tell } from "./context.ts";

const RECONCILE_SECONDS = 300;
/** Keeps the reading of many open pull requests to under half of an installation's hourly requests. */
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

/** Has the pull request read again after a while, in case a delivery is missed, or stops that. */
export function watch(context: JobContext, link: LinkRow, watched: boolean): void {
  const job = { kind: "reconcile", initiativeId: link.id } as const;
  if (watched !== link.watched) updateLink(context, link, { watched });
  if (!watched) return cancelJob(context.store, job);
  const setting = Number(context.env.GITHUB_RECONCILE_SECONDS);
  const crowding = Math.max(1, context.store.link.count({ watched }) / PULLS_PER_PERIOD);
  const periodMs = Math.round((setting > 0 ? setting : RECONCILE_SECONDS) * 1000 * crowding);
  context.owe(job, pollPauseMs(context.store, Date.now()) + periodMs);
}

/** Undefined for an initiative that has been deleted, whose link then goes too, or that is still being made. */
export async function readProgress(context: JobContext, initiativeId: string): Promise<Progress | undefined> {
  const link = context.store.link.get(initiativeId);
  const keys = link ? [...link.awaited.map(({ key }) => key), ...link.fixedUp.map(fixUpKey)] : [];
  try {
    const progress = await tell(context, initiativeId, "readProgress", { keys });
    if (link && progress.initiative.status === "archived") watch(context, link, false);
    return progress;
  } catch (error) {
    if (!(error instanceof AppError && error.code === "NOT_FOUND")) throw error;
    if (!link || link.madeBy) return undefined;
    watch(context, link, false);
    context.store.link.delete({ id: initiativeId });
    context.store.post.delete({ initiativeId });
    return undefined;
  }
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
