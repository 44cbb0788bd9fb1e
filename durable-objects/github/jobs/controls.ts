/** The commands that act on the initiatives that an issue or a pull request has. */
import type { MessageTopic } from "../../../core/contracts/inbox.ts";
import { invalid } from "../../../core/errors.ts";
import { handleOf, splitHandle } from "../../../core/github/commands.ts";
import { MAX_FIX_UPS } from "../../../core/github/fix-ups.ts";
import { isAnswerable } from "../../../core/github/item-view.ts";
import { literal } from "../../../core/github/markdown.ts";
import { statusText, whereToRaiseBudget } from "../../../core/github/progress-view.ts";
import { quoteComment } from "../../../core/github/requests.ts";
import type { MessageRow } from "../../../core/tables/replicated.ts";
import { retryAllAccounts } from "../../shared/accounts.ts";
import { announce } from "../../shared/objects.ts";
import { type Connection, initiativeUrl, tell } from "./context.ts";
import { isActive, type Linked, linkedTo, updateLink } from "./links.ts";
import type { Asked } from "./new-work.ts";
import { itemPostKey } from "./posts.ts";

async function requireLinked(connection: Connection, { number, isPull }: Asked): Promise<Linked[]> {
  const linked = await linkedTo(connection, number);
  const begin = isPull ? "`/cw review` or `/cw fix <what>`" : "`/cw plan`";
  if (linked.length === 0) throw invalid(`Coxswain is not working on this. Begin with ${begin}.`);
  return linked;
}

/** Only what was posted before the comment, so that a late delivery cannot settle something that nobody has read. */
function itemsSeenBy({ store }: Connection, { commentId }: Asked, linked: Linked[]): MessageRow[] {
  const items = linked.filter(isActive).flatMap(({ progress }) => progress.items);
  return items.filter(
    (item) => isAnswerable(item) && (store.post.get(itemPostKey(item))?.githubId ?? commentId) < commentId,
  );
}

function chooseItem(items: MessageRow[], handle: string | undefined, command: string, preferred: MessageTopic) {
  const likely = items.filter(({ topic }) => topic === preferred);
  const [item, ...others] = handle
    ? items.filter((one) => handleOf(one) === handle)
    : likely.length > 0
      ? likely
      : items;
  if (!item)
    throw invalid(
      handle ? `\`${handle}\` is not waiting any more.` : `Nothing here is waiting for \`/cw ${command}\`.`,
    );
  if (others.length === 0) return item;
  const choices = [item, ...others].map((one) => `- \`/cw ${command} ${handleOf(one)}\`: ${literal(one.title)}`);
  throw invalid(`Several things are waiting. Say which:\n\n${choices.join("\n")}`);
}

export async function answer(connection: Connection, asked: Asked): Promise<void> {
  const { handle, rest } = splitHandle(asked.text);
  if (rest === "") throw invalid("Give the answer after the command: `/cw answer <your words>`.");
  const linked = await requireLinked(connection, asked);
  const items = itemsSeenBy(connection, asked, linked);
  const budgetAdvice = linked.map(({ progress }) => whereToRaiseBudget(progress)).find(Boolean);
  if (items.length === 0 && budgetAdvice) throw invalid(budgetAdvice);
  const item = chooseItem(items, handle, "answer", "question");
  const option = item.options.find((candidate) => candidate.toLowerCase() === rest.toLowerCase());
  const response = option ?? quoteComment(asked.login, rest);
  await tell(connection, item.initiativeId, "respondToMessage", { id: item.id, response }, asked.id);
}

export async function approve(connection: Connection, asked: Asked): Promise<void> {
  const linked = await requireLinked(connection, asked);
  const items = itemsSeenBy(connection, asked, linked).filter(
    ({ topic }) => topic === "proposal" || topic === "approval",
  );
  // Its plan was accepted some other way.
  const unstarted = linked.find(({ link, progress: { initiative } }) => {
    return (
      link.kind === "own" &&
      initiative.status === "active" &&
      initiative.mode === "planning" &&
      initiative.taskCount > 0
    );
  });
  if (items.length === 0 && unstarted)
    return void (await tell(connection, unstarted.link.id, "startInitiative", { hasAccount: true }));
  const item = chooseItem(items, splitHandle(asked.text).handle, "approve", "proposal");
  await tell(connection, item.initiativeId, "approveItem", { id: item.id }, asked.id);
}

export async function status(connection: Connection, asked: Asked): Promise<string> {
  const linked = await requireLinked(connection, asked);
  const shown = linked.some(isActive) ? linked.filter(isActive) : linked.slice(0, 1);
  return shown
    .map(({ link, progress }) => statusText(progress, initiativeUrl(connection, link.id)))
    .join("\n\n---\n\n");
}

/** Comments are numbered in the order in which they were written, whatever the order of their deliveries. */
async function controlled(connection: Connection, asked: Asked): Promise<Linked[]> {
  const linked = (await requireLinked(connection, asked)).filter(({ link }) => link.lastControlId <= asked.commentId);
  for (const { link } of linked) updateLink(connection, link, { lastControlId: asked.commentId });
  return linked;
}

export async function pause(connection: Connection, asked: Asked): Promise<void> {
  const linked = await controlled(connection, asked);
  if (linked.length > 0 && !linked.some(isActive)) throw invalid("Nothing is under way here.");
  for (const { link } of linked.filter(isActive)) await tell(connection, link.id, "pauseInitiative", undefined);
}

export async function retry(connection: Connection, asked: Asked): Promise<void> {
  const linked = await controlled(connection, asked);
  let didSomething = linked.length === 0;
  for (const one of linked) {
    const { link, progress } = one;
    if (progress.initiative.pullRequest?.state === "closed" && link.kind === "own")
      throw invalid("The pull request is closed. Reopen it, and the work goes on.");
    // As in the inbox: an account that has been topped up stays set aside until someone says so.
    if (progress.initiative.modelHold?.reason === "no_account") {
      await retryAllAccounts(connection);
      await announce(connection, "account:updated");
    }
    if (isActive(one) && (await tell(connection, link.id, "retryEverything", undefined, asked.id))) didSomething = true;
    if (link.fixedUp.length < link.fixUpAllowance) continue;
    await tell(connection, link.id, "notifyOfPullRequest", { about: "checks", notice: null });
    updateLink(connection, link, { fixUpAllowance: link.fixedUp.length + MAX_FIX_UPS });
    connection.owe({ kind: "reconcile", initiativeId: link.id });
    didSomething = true;
  }
  if (!didSomething) throw invalid("Nothing is paused and nothing has failed.");
}
