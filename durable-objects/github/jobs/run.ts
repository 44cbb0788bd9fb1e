/** Runs one job, and decides what becomes of it if it fails. */
import { AppError, invalid, messageOf } from "../../../core/errors.ts";
import {
  finishJob,
  type Job,
  limitedUntil,
  limitUntil,
  MAX_JOB_FAILURES,
  retryDelayMs,
} from "../../../core/github/jobs.ts";
import type { JobRow } from "../../../core/tables/github-object.ts";
import { releaseProjectHolds } from "../../shared/holds.ts";
import { findRepository, freshAccess } from "../access.ts";
import { explain, rateLimited, refusalOf } from "../clients.ts";
import { obeyComment, obeyLabel } from "./commands.ts";
import { connect, type JobContext, tell } from "./context.ts";
import { dropCommand, reportDropped } from "./dropped.ts";
import { addLink, readProgress, updateLink, watch } from "./links.ts";
import { publish } from "./publish.ts";
import { followPull, openPull } from "./pull.ts";
import { reconcile } from "./reconcile.ts";

/** Lets the deliveries of one push or one review arrive, so that the pull request is read once for them all. */
const SETTLE_MS = 500;
/** A token can be revoked while it is being reused, so 401 counts as lasting only once that is ruled out. */
const UNAUTHORIZED_TRIES = 9;
/** About half a minute of passing faults, after which the inbox says so. */
const QUIET_FAILURES = 5;

type InitiativeJob = Extract<Job, { initiativeId: string }>;

function noteChange(context: JobContext, { number, sha, branch }: Extract<Job, { kind: "changed" }>): void {
  const where = number
    ? { pullNumber: number }
    : { watched: true, ...(sha ? { headSha: sha } : { baseRef: branch ?? "" }) };
  for (const { id, kind, watched } of context.store.link.find(where))
    if (watched || kind !== "review") context.owe({ kind: "reconcile", initiativeId: id }, SETTLE_MS);
}

async function refreshAccess(context: JobContext): Promise<void> {
  const repository = await findRepository(context, context.projectId);
  if (!repository) return;
  await freshAccess(context, repository, "api");
  // A run may have been refused during a suspension of which we never heard.
  await releaseProjectHolds(context, context.projectId);
  for (const { id, problem } of context.store.link.find({}))
    if (problem) context.owe({ kind: "publish", initiativeId: id });
}

async function serveInitiative(context: JobContext, job: InitiativeJob): Promise<void> {
  const { initiativeId: id } = job;
  const progress = await readProgress(context, id);
  const known = context.store.link.get(id);
  if (!progress || known?.madeBy || (!known && !progress.initiative.headSha)) return;
  const link = known ?? addLink(context, { id, kind: "own" });
  // Asked for now, so that the next reading is owed however this one ends.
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
  if (connection) await (job.kind === "comment" ? obeyComment(connection, id, job) : obeyLabel(connection, id, job));
}

/** Tells the inbox once for each problem, and takes that back when the same kind of job next succeeds. */
async function reportProblem(
  context: JobContext,
  { kind, initiativeId }: InitiativeJob,
  message: string | null,
): Promise<void> {
  const link = context.store.link.get(initiativeId);
  if (!link || (message === null ? link.problem?.job !== kind : link.problem?.message === message)) return;
  const notice = message === null ? null : { title: "GitHub cannot be kept up to date", body: message };
  await tell(context, initiativeId, "notifyOfPullRequest", { about: "problem", notice });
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
    const isLasting = refusal ? refusal.lasting && !mayPass : error instanceof AppError && error.status < 500;
    // What stopped a command is likely to stop the word of it, until someone mends that.
    const givesUp = (isLasting && job.kind !== "dropped") || failures >= MAX_JOB_FAILURES;
    const message = refusal ? `GitHub answered ${refusal.status}: ${refusal.message}` : messageOf(error);
    log.warn(givesUp ? "A GitHub job was given up" : "A GitHub job failed, and will be tried again", {
      id,
      error: refusal ? message : error,
    });
    // One that is on record was carried out, and lacks only its reaction.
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

/** For a person who waits: refusals are theirs to read. An active initiative whose pull request has ended gets a new one. */
export async function openNow(context: JobContext, initiativeId: string): Promise<void> {
  const standingMs = limitedUntil(context.store) - Date.now();
  if (standingMs > 0) throw rateLimited(standingMs);
  const refuse = (error: unknown) => {
    const waitMs = refusalOf(error)?.waitMs;
    if (waitMs) limitUntil(context.store, Date.now() + waitMs);
    return explain(error);
  };
  const progress = await readProgress(context, initiativeId);
  const connection = await connect(context).catch(refuse);
  if (!connection || !progress)
    throw invalid(
      "The project cannot write to GitHub. Pick its repository under Settings, GitHub, or give it a token.",
    );
  const link = context.store.link.get(initiativeId) ?? addLink(context, { id: initiativeId, kind: "own" });
  const open = async () => {
    const followed =
      link.pullNumber === null ? undefined : await followPull(connection, { link, progress }, link.pullNumber);
    const linked = followed ?? { link, progress };
    const hasEnded = followed?.pull.state === "closed" && linked.progress.initiative.status === "active";
    if (link.kind === "own" && (!followed || hasEnded)) await openPull(connection, linked);
    await publish(connection, linked);
    if (link.watched) context.owe({ kind: "reconcile", initiativeId });
    await reportProblem(context, { kind: "publish", initiativeId }, null);
  };
  await open().catch(refuse);
}
