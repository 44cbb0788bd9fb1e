/** Adds a fix-up task, in which an agent repairs the checks that fail on a pull request's head. */
import {
  noticeOfUnreadableChecks,
  noticeOfWaitingChecks,
  ONLY_ACTIONS_NOTICE,
  whoCanMend,
} from "../../../core/github/checks.ts";
import { fixUpKey, judgeFailure, logTail } from "../../../core/github/fix-ups.ts";
import { fixUpTask } from "../../../core/github/requests.ts";
import { plural } from "../../../core/text.ts";
import { absentOn } from "../clients.ts";
import { type Connection, send } from "./context.ts";
import { updateLink } from "./links.ts";
import { keepNotice } from "./notices.ts";
import { comment } from "./posts.ts";
import type { LinkedPull } from "./pull.ts";
import { readChecks } from "./read-checks.ts";

const MAX_QUOTED_FAILURES = 5;
const TOLD_OF_LIMITS = "told:only-actions";

/** Reads the branch itself, since a pull request shows its new head only some time after a push. */
export async function branchTip({ github, repo }: Connection, branch: string): Promise<string | undefined> {
  return (await github.rest.git.getRef({ ...repo, ref: `heads/${branch}` }).catch(absentOn(404)))?.data.object.sha;
}

/** Tells the inbox of the checks that need a person or cannot be read, and returns those that an agent can mend. */
async function sortChecks(connection: Connection, { link, pull }: LinkedPull) {
  const { checks, seesOnlyActions, lacking } = await readChecks(connection, pull.head.sha);
  await keepNotice(connection, link.id, { about: "unreadable", notice: noticeOfUnreadableChecks(lacking) });
  // Nothing but another kind of token mends this, so it is said once for the project.
  if (seesOnlyActions && !connection.store.memo.get(TOLD_OF_LIMITS)) {
    await keepNotice(connection, link.id, { about: "token", notice: ONLY_ACTIONS_NOTICE });
    connection.store.memo.put({ id: TOLD_OF_LIMITS, initiativeId: null, value: "true" });
  }
  await keepNotice(connection, link.id, { about: "waiting", notice: noticeOfWaitingChecks(checks, pull.html_url) });
  return checks.filter((check) => whoCanMend(check) === "agent");
}

export async function fixFailedChecks(connection: Connection, followed: LinkedPull): Promise<void> {
  const { link, progress, pull } = followed;
  const { sha, ref } = pull.head;
  const failures = await sortChecks(connection, followed);
  if (failures.length === 0 || link.fixedUp.includes(sha)) return;
  const earlier = link.fixedUp.map((fixed) => ({
    sha: fixed,
    status: progress.named.find(({ key }) => key === fixUpKey(fixed))?.status,
  }));
  const verdict = judgeFailure({
    sha,
    branchTip: await branchTip(connection, ref),
    earlier,
    allowance: link.fixUpAllowance,
  });
  if (verdict === "capped") await giveUp(connection, followed);
  if (verdict !== "start") return;
  const logs = [];
  for (const { name, readLog } of failures.slice(0, MAX_QUOTED_FAILURES))
    logs.push({ name, log: logTail(await readLog()) });
  await send(connection, link.id, "addRequestedTask", fixUpTask(sha, logs));
  updateLink(connection, link, { fixedUp: [...link.fixedUp, sha] });
}

async function giveUp(connection: Connection, { link, pull }: LinkedPull): Promise<void> {
  const key = `capped:${link.id}:${link.fixUpAllowance}`;
  if (connection.store.post.get(key)?.githubId) return;
  const title = `Checks still fail after ${plural(link.fixedUp.length, "fix-up")}`;
  const body =
    "No more are started. On the pull request, `/cw retry` allows more, and `/cw fix <what>` says what to do.";
  await send(connection, link.id, "notifyOfPullRequest", { about: "checks", notice: { title, body } });
  await comment(connection, pull.number, { key, initiativeId: link.id, text: `**${title}.** ${body}` });
}
