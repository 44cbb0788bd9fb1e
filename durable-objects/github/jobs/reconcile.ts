/** Reads a pull request and acts on what is new. It runs on a timer, and sooner when a webhook delivery comes. */
import { backoffMs } from "../../../core/backoff.ts";
import { commentJob, isPerson } from "../../../core/github/deliveries.ts";
import { MEMORY_MS, ROUTINE_DELAY_MS } from "../../../core/github/jobs.ts";
import { reviewTask } from "../../../core/github/requests.ts";
import { isoTime } from "../../../core/tables/columns.ts";
import { type Connection, canWrite, send, takeSteps } from "./context.ts";
import { branchTip, fixFailedChecks } from "./failed-checks.ts";
import { type Linked, updateLink } from "./links.ts";
import { CLOCK_MARGIN_MS, commentsSince } from "./posts.ts";
import { followPull, type LinkedPull } from "./pull.ts";

const POLLING = { firstMs: 1000, maxMs: 32_000 };
const MAX_MERGEABLE_POLLS = 6;

export async function reconcile(connection: Connection, linked: Linked, polls: number): Promise<void> {
  const { link } = linked;
  if (link.pullNumber === null) return;
  const knownHead = link.headSha;
  const followed = await followPull(connection, linked, link.pullNumber);
  if (link.headSha !== knownHead || link.problem)
    connection.schedule({ kind: "publish", initiativeId: link.id }, ROUTINE_DELAY_MS);
  if (!link.watched) return;
  const onOwnPull = [
    () => answerReviews(connection, followed),
    () => fixFailedChecks(connection, followed),
    () => resolveConflict(connection, followed, polls),
  ];
  await takeSteps([() => recoverCommands(connection, followed), ...(link.kind === "own" ? onOwnPull : [])]);
}

async function recoverCommands(connection: Connection, { link, pull }: LinkedPull): Promise<void> {
  const now = Date.now();
  // The record of handled comments expires, so older comments are left alone in case they were handled.
  const since = Math.max(link.commentsSince, now - MEMORY_MS / 2);
  for (const number of [link.issueNumber ?? [], pull.number].flat()) {
    for (const found of await commentsSince(connection, number, isoTime(since))) {
      // An edited comment is ignored, since someone other than its author may have edited it.
      const job =
        found.updated_at === found.created_at && commentJob({ number, isPull: number === pull.number }, found);
      if (job) connection.schedule(job);
    }
  }
  updateLink(connection, link, { commentsSince: Math.max(link.commentsSince, now - CLOCK_MARGIN_MS) });
}

async function answerReviews(connection: Connection, { link, pull }: LinkedPull): Promise<void> {
  const { github } = connection;
  const page = { ...connection.repo, pull_number: pull.number, per_page: 100 };
  const reviews = await github.paginate(github.rest.pulls.listReviews, page);
  for (const [index, { id, state, user, body }] of reviews.entries()) {
    if (state !== "CHANGES_REQUESTED" || link.seenReviews.includes(id)) continue;
    const isWithdrawn = reviews.slice(index).some((later) => later.state === "APPROVED" && later.user?.id === user?.id);
    let { awaited } = link;
    if (!isWithdrawn && isPerson(user) && (await canWrite(connection, user.login))) {
      const comments = await github.paginate(github.rest.pulls.listReviewComments, page, ({ data }) =>
        data.filter((comment) => comment.pull_request_review_id === id),
      );
      const task = reviewTask({ id, login: user.login, body }, comments);
      await send(connection, link.id, "addRequestedTask", task);
      const threads = [...new Set(comments.map((comment) => comment.in_reply_to_id ?? comment.id))];
      awaited = [...awaited, { key: task.key, threads }];
    }
    updateLink(connection, link, { awaited, seenReviews: [...link.seenReviews, id] });
  }
}

async function resolveConflict(connection: Connection, { link, pull }: LinkedPull, polls: number): Promise<void> {
  // GitHub begins to compute `mergeable` when it is first asked, and gives null until it is done.
  if (pull.mergeable === null && polls < MAX_MERGEABLE_POLLS)
    connection.schedule({ kind: "reconcile", initiativeId: link.id, polls: polls + 1 }, backoffMs(polls + 1, POLLING));
  const { sha, ref } = pull.head;
  if (pull.mergeable !== false || link.conflictedSha === sha || pull.base.ref !== connection.project.defaultBranch)
    return;
  if ((await branchTip(connection, ref)) !== sha) return;
  await send(connection, link.id, "mergeMovedBase", undefined);
  updateLink(connection, link, { conflictedSha: sha });
}
