/** Runs one job, and decides what becomes of it if it fails. */
import { AppError, invalid, isRefusal, messageOf } from "../../../core/errors.ts";
import { finishJob, limitUntil, MAX_JOB_FAILURES, OUT_OF_DATE, retryDelayMs } from "../../../core/github/jobs.ts";
import type { Job, JobRow } from "../../../core/tables/github-object.ts";
import { releaseProjectHolds } from "../../shared/holds.ts";
import { findRepository, freshAccess } from "../access.ts";
import { refusalOf } from "../clients.ts";
import { handleComment, handleLabel } from "./commands.ts";
import { connect, type JobContext, send, serveCaller } from "./context.ts";
import { dropCommand, reportDropped } from "./dropped.ts";
import { addLink, readProgress, updateLink, watch } from "./links.ts";
import { publish } from "./publish.ts";
import { followPull, openPull } from "./pull.ts";
import { reconcile } from "./reconcile.ts";

/** One push or review causes several deliveries. This wait lets the pull request be read once for them all. */
const SETTLE_MS = 500;
/** A 401 may only mean that a cached token was revoked, so it is retried until that token has left the cache. */
const UNAUTHORIZED_TRIES = 9;
/** The inbox is told after this many failures in a row, which take about half a minute. */
const QUIET_FAILURES = 5;

type InitiativeJob = Extract<Job, { initiativeId: string }>;

function noteChange(context: JobContext, { number, sha, branch }: Extract<Job, { kind: "changed" }>): void {
  const where = number
    ? { pullNumber: number }
    : { watched: true, ...(sha ? { headSha: sha } : { baseRef: branch ?? "" }) };
  for (const { id, kind, watched } of context.store.link.find(where))
    if (watched || kind !== "review") context.schedule({ kind: "reconcile", initiativeId: id }, SETTLE_MS);
}

async function refreshAccess(context: JobContext): Promise<void> {
  const repository = await findRepository(context, context.projectId);
  if (!repository) return;
  await freshAccess(context, repository, "api");
  // Work may be on hold because of a suspension of the App whose webhook delivery we missed.
  await releaseProjectHolds(context, context.projectId);
  for (const { id, problem } of context.store.link.find({}))
    if (problem) context.schedule({ kind: "publish", initiativeId: id });
}

async function serveInitiative(context: JobContext, job: InitiativeJob): Promise<void> {
  const { initiativeId: id } = job;
  const progress = await readProgress(context, id);
  const known = context.store.link.get(id);
  if (!progress || known?.madeBy || (!known && !progress.initiative.headSha)) return;
  const link = known ?? addLink(context, { id, kind: "own" });
  // The next poll is scheduled first, so that it happens even if this job fails.
  if (link.watched) watch(context, link, true);
  const connection = await connect(context);
  if (!connection) return watch(context, link, false);
  await (job.kind === "publish"
    ? publish(connection, { link, progress })
    : reconcile(connection, { link, progress }, job.polls ?? 0));
  await reportProblem(context, job, null);
}

async function perform(context: JobContext, { id, job }: JobRow): Promise<void> {
  if (job.kind === "changed") return noteChange(context, job);
  if (job.kind === "dropped") return reportDropped(context, job);
  if (job.kind === "access") return refreshAccess(context);
  if (job.kind === "publish" || job.kind === "reconcile") return serveInitiative(context, job);
  const connection = await connect(context);
  if (connection)
    await (job.kind === "comment" ? handleComment(connection, id, job) : handleLabel(connection, id, job));
}

/** Posts a problem to the inbox once. A null `message` withdraws it, when the same kind of job next succeeds. */
async function reportProblem(
  context: JobContext,
  { kind, initiativeId }: InitiativeJob,
  message: string | null,
): Promise<void> {
  const link = context.store.link.get(initiativeId);
  if (!link || (message === null ? link.problem?.job !== kind : link.problem?.message === message)) return;
  const notice = message === null ? null : { title: OUT_OF_DATE, body: message };
  await send(context, initiativeId, "notifyOfPullRequest", { about: "problem", notice });
  updateLink(context, link, { problem: message === null ? null : { job: kind, message } });
}

export async function runJob(context: JobContext, row: JobRow): Promise<void> {
  const { store, log } = context;
  const { id, job, failures } = row;
  try {
    await perform(context, row);
    finishJob(store, row, Date.now());
  } catch (error) {
    const refusal = refusalOf(error);
    if (refusal?.waitMs) return limitUntil(store, Date.now() + refusal.waitMs);
    const mayPass = refusal?.status === 401 && failures < UNAUTHORIZED_TRIES;
    const isLasting = refusal ? refusal.lasting && !mayPass : isRefusal(error);
    // A report of a failed slash command keeps retrying, since it often fails for the same reason until that is fixed.
    const givesUp = (isLasting && job.kind !== "dropped") || failures >= MAX_JOB_FAILURES;
    const message = refusal ? `GitHub answered ${refusal.status}: ${refusal.message}` : messageOf(error);
    log.warn(givesUp ? "A GitHub job was given up" : "A GitHub job failed, and will be tried again", {
      id,
      error: refusal ? message : error,
    });
    // A slash command that is in `handled` was carried out, and only its reaction failed.
    if (givesUp && "login" in job && !store.handled.get(id))
      dropCommand(context, id, job, refusal || error instanceof AppError ? message : "The server's log has the cause.");
    if (givesUp) finishJob(store, row, Date.now());
    else store.job.update(id, { failures: failures + 1, dueAt: Date.now() + retryDelayMs(failures) });
    if ("initiativeId" in job && (givesUp || failures >= QUIET_FAILURES))
      await reportProblem(context, job, message).catch((cause: unknown) =>
        log.warn("The inbox could not be told", { error: cause }),
      );
  }
}

/** An active initiative whose pull request has ended gets a new one. */
async function openOrUpdate(context: JobContext, initiativeId: string): Promise<void> {
  const progress = await readProgress(context, initiativeId);
  const connection = await connect(context);
  if (!connection || !progress)
    throw invalid(
      "The project cannot write to GitHub. Pick its repository under Settings, GitHub, or give it a token.",
    );
  const link = context.store.link.get(initiativeId) ?? addLink(context, { id: initiativeId, kind: "own" });
  const followed =
    link.pullNumber === null ? undefined : await followPull(connection, { link, progress }, link.pullNumber);
  const linked = followed ?? { link, progress };
  const hasEnded = followed?.pull.state === "closed" && linked.progress.initiative.status === "active";
  if (link.kind === "own" && (!followed || hasEnded)) await openPull(connection, linked);
  await publish(connection, linked);
  if (link.watched) context.schedule({ kind: "reconcile", initiativeId });
  await reportProblem(context, { kind: "publish", initiativeId }, null);
}

export const openNow = (context: JobContext, initiativeId: string) =>
  serveCaller(context, () => openOrUpdate(context, initiativeId));
