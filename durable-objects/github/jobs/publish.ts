/** Makes GitHub show an initiative as it now is. Nothing is written that has not changed. */

import { itemComment, outcomeComment, proposalComment } from "../../../core/github/item-view.ts";
import { itemsForPeople, statusText } from "../../../core/github/progress-view.ts";
import { isFinished } from "../../../core/task-statuses.ts";
import { type Connection, initiativeUrl, send, takeSteps } from "./context.ts";
import { isActive, type Linked, updateLink } from "./links.ts";
import { comment, itemPostKey, keepComment, replyInThread } from "./posts.ts";
import { followPull, markReady, openPull, updateBody, updateCheck } from "./pull.ts";
import { postReview } from "./pull-review.ts";
import { warnOfUnsignedCommits } from "./signing.ts";

/** The most inbox items that are open on GitHub at once. Later ones are posted as these are answered. */
const MAX_POSTED_ITEMS = 10;

export async function publish(connection: Connection, linked: Linked): Promise<void> {
  const { link } = linked;
  const { headSha, landedSha, status } = linked.progress.initiative;
  const needsPull = link.pullNumber === null && headSha !== null && landedSha === null && status !== "archived";
  let now = linked;
  await takeSteps([
    async () => needsPull && openPull(connection, linked),
    async () => {
      if (link.pullNumber === null) return;
      const followed = await followPull(connection, linked, link.pullNumber);
      now = followed;
      if (link.kind === "review") await postReview(connection, followed);
      if (link.kind === "own")
        await takeSteps(
          [markReady, updateBody, updateCheck, warnOfUnsignedCommits].map((step) => () => step(connection, followed)),
        );
    },
    () => postItems(connection, now),
    () => reportOutcomes(connection, now),
    () => updateStatus(connection, now),
  ]);
}

async function postItems(connection: Connection, linked: Linked): Promise<void> {
  const { id: initiativeId, pullNumber, issueNumber } = linked.link;
  const number = pullNumber ?? issueNumber;
  if (number === null || !isActive(linked)) return;
  const url = initiativeUrl(connection, initiativeId);
  for (const item of itemsForPeople(linked.progress).slice(0, MAX_POSTED_ITEMS)) {
    const key = itemPostKey(item);
    if (connection.store.post.get(key)?.githubId) continue;
    const id = item.proposalId;
    const text = id
      ? proposalComment(
          item,
          await send(connection, initiativeId, "readProposal", { id }),
          await send(connection, initiativeId, "proposedPlan", { id }),
          url,
        )
      : itemComment(item, url);
    await comment(connection, number, { key, initiativeId, text });
  }
}

/** Reports the outcome of each task asked for on the pull request. An initiative made by `/cw fix` then finishes. */
async function reportOutcomes(connection: Connection, { link, progress }: Linked): Promise<void> {
  const { id: initiativeId, pullNumber } = link;
  if (pullNumber === null) return;
  for (const { key, threads } of link.awaited) {
    const task = progress.named.find((candidate) => candidate.key === key);
    if (task && !isFinished(task)) continue;
    const post = (place: number | "comment") => ({
      key: `outcome:${key}:${place}`,
      initiativeId,
      text: outcomeComment(task, { verified: progress.initiative.verified === true, brief: place !== "comment" }),
    });
    for (const thread of threads) await replyInThread(connection, pullNumber, thread, post(thread));
    await comment(connection, pullNumber, post("comment"));
    updateLink(connection, link, { awaited: link.awaited.filter((other) => other.key !== key) });
  }
  const { mode, status } = progress.initiative;
  if (link.kind === "fix" && mode === "review" && status === "active")
    await send(connection, initiativeId, "finishInitiative", undefined);
}

async function updateStatus(connection: Connection, { link, progress }: Linked): Promise<void> {
  const { id: initiativeId, kind, issueNumber, pullNumber } = link;
  const keep = (number: number, text: string) =>
    keepComment(connection, number, { key: `status:${initiativeId}:${number}`, initiativeId, text });
  const status = statusText(progress, initiativeUrl(connection, initiativeId));
  if (issueNumber !== null) await keep(issueNumber, pullNumber === null ? status : `The work is in #${pullNumber}.`);
  if (pullNumber !== null && kind !== "review") await keep(pullNumber, status);
}
