/** The slash commands that act on the initiatives which are linked to an issue or a pull request. */
import type { MessageTopic } from "../../../core/contracts/inbox.ts";
import { invalid } from "../../../core/errors.ts";
import { shortNameOf, splitShortName } from "../../../core/github/commands.ts";
import { MAX_FIX_UPS } from "../../../core/github/fix-ups.ts";
import { isAnswerable } from "../../../core/github/item-view.ts";
import { literal } from "../../../core/github/markdown.ts";
import { statusText, whereToRaiseBudget } from "../../../core/github/progress-view.ts";
import { quoteComment } from "../../../core/github/requests.ts";
import type { MessageRow } from "../../../core/tables/replicated.ts";
import { retryAllAccounts } from "../../shared/accounts.ts";
import { type Connection, initiativeUrl, send } from "./context.ts";
import { isActive, type Linked, linkedTo, updateLink } from "./links.ts";
import type { SlashCommand } from "./new-work.ts";
import { itemPostKey } from "./posts.ts";

async function requireLinked(connection: Connection, { number, isPull }: SlashCommand): Promise<Linked[]> {
  const linked = await linkedTo(connection, number);
  const begin = isPull ? "`/cw review` or `/cw fix <what>`" : "`/cw plan`";
  if (linked.length === 0) throw invalid(`Coxswain is not working on this. Begin with ${begin}.`);
  return linked;
}

/** The inbox items posted before this comment, so that a late delivery cannot answer one that its writer never saw. */
function itemsSeenBy({ store }: Connection, { commentId }: SlashCommand, linked: Linked[]): MessageRow[] {
  const items = linked.filter(isActive).flatMap(({ progress }) => progress.items);
  return items.filter(
    (item) => isAnswerable(item) && (store.post.get(itemPostKey(item))?.githubId ?? commentId) < commentId,
  );
}

function chooseItem(items: MessageRow[], handle: string | undefined, command: string, preferred: MessageTopic) {
  const likely = items.filter(({ topic }) => topic === preferred);
  const [item, ...others] = handle
    ? items.filter((one) => shortNameOf(one) === handle)
    : likely.length > 0
      ? likely
      : items;
  if (!item)
    throw invalid(
      handle ? `\`${handle}\` is not waiting any more.` : `Nothing here is waiting for \`/cw ${command}\`.`,
    );
  if (others.length === 0) return item;
  const choices = [item, ...others].map((one) => `- \`/cw ${command} ${shortNameOf(one)}\`: ${literal(one.title)}`);
  throw invalid(`Several things are waiting. Say which:\n\n${choices.join("\n")}`);
}

export async function answer(connection: Connection, asked: SlashCommand): Promise<void> {
  const { handle, rest } = splitShortName(asked.text);
  if (rest === "") throw invalid("Give the answer after the command: `/cw answer <your words>`.");
  const linked = await requireLinked(connection, asked);
  const items = itemsSeenBy(connection, asked, linked);
  const budgetAdvice = linked.map(({ progress }) => whereToRaiseBudget(progress)).find(Boolean);
  if (items.length === 0 && budgetAdvice) throw invalid(budgetAdvice);
  const item = chooseItem(items, handle, "answer", "question");
  const option = item.options.find((candidate) => candidate.toLowerCase() === rest.toLowerCase());
  const response = option ?? quoteComment(asked.login, rest);
  await send(connection, item.initiativeId, "respondToItem", { id: item.id, response }, asked.id);
}

export async function approve(connection: Connection, asked: SlashCommand): Promise<void> {
  const linked = await requireLinked(connection, asked);
  const items = itemsSeenBy(connection, asked, linked).filter(
    ({ topic }) => topic === "proposal" || topic === "approval",
  );
  // If the plan was accepted elsewhere, such as in the web app, all that is left to approve is the start.
  const unstarted = linked.find(({ link, progress: { initiative } }) => {
    return (
      link.kind === "own" &&
      initiative.status === "active" &&
      initiative.mode === "planning" &&
      initiative.taskCount > 0
    );
  });
  if (items.length === 0 && unstarted) return void (await send(connection, unstarted.link.id, "startWork", undefined));
  const item = chooseItem(items, splitShortName(asked.text).handle, "approve", "proposal");
  await send(connection, item.initiativeId, "approveItem", { id: item.id }, asked.id);
}

export async function status(connection: Connection, asked: SlashCommand): Promise<string> {
  const linked = await requireLinked(connection, asked);
  const shown = linked.some(isActive) ? linked.filter(isActive) : linked.slice(0, 1);
  return shown
    .map(({ link, progress }) => statusText(progress, initiativeUrl(connection, link.id)))
    .join("\n\n---\n\n");
}

/** Skips initiatives that a newer comment has paused or retried. Deliveries come in any order, but ids ascend. */
async function controlled(connection: Connection, asked: SlashCommand): Promise<Linked[]> {
  const linked = (await requireLinked(connection, asked)).filter(({ link }) => link.lastControlId <= asked.commentId);
  for (const { link } of linked) updateLink(connection, link, { lastControlId: asked.commentId });
  return linked;
}

export async function pause(connection: Connection, asked: SlashCommand): Promise<void> {
  const linked = await controlled(connection, asked);
  if (linked.length > 0 && !linked.some(isActive)) throw invalid("Nothing is under way here.");
  for (const { link } of linked.filter(isActive)) await send(connection, link.id, "pauseInitiative", undefined);
}

export async function retry(connection: Connection, asked: SlashCommand): Promise<void> {
  const linked = await controlled(connection, asked);
  let didSomething = linked.length === 0;
  for (const one of linked) {
    const { link, progress } = one;
    if (progress.initiative.pullRequest?.state === "closed" && link.kind === "own")
      throw invalid("The pull request is closed. Reopen it, and the work goes on.");
    // An account that ran out of credit is not used again until a person asks for a retry, here or in the inbox.
    if (progress.initiative.modelHold?.reason === "no_account") await retryAllAccounts(connection);
    if (isActive(one) && (await send(connection, link.id, "retryEverything", undefined, asked.id))) didSomething = true;
    if (link.fixedUp.length < link.fixUpAllowance) continue;
    await send(connection, link.id, "notifyOfPullRequest", { about: "checks", notice: null });
    updateLink(connection, link, { fixUpAllowance: link.fixedUp.length + MAX_FIX_UPS });
    connection.schedule({ kind: "reconcile", initiativeId: link.id });
    didSomething = true;
  }
  if (!didSomething) throw invalid("Nothing is paused and nothing has failed.");
}
