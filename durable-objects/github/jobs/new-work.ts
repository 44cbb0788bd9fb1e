/** The slash commands that can make an initiative: `plan`, `review` and `fix`. */

import { eq } from "drizzle-orm";
import { branchName } from "../../../core/contracts/common.ts";
import { invalid } from "../../../core/errors.ts";
import { fixTask, oneLine, quoteComment, quoteOpening } from "../../../core/github/requests.ts";
import { newId } from "../../../core/tables/columns.ts";
import type { LinkRow } from "../../../core/tables/github-object.ts";
import { branchClaimTable } from "../../../core/tables/workspace.ts";
import { claimBranch } from "../../shared/branch-claims.ts";
import { selectRows } from "../../shared/database.ts";
import { type Connection, send } from "./context.ts";
import { addLink, isActive, linkedTo, updateLink } from "./links.ts";
import { getPull, type Pull } from "./pull.ts";
import { reviewRequest } from "./pull-review.ts";

/** A `/cw` slash command in a comment. `id` is the same for every try of its job. */
export type SlashCommand = {
  id: string;
  commentId: number;
  number: number;
  isPull: boolean;
  login: string;
  text: string;
};

/** The link is stored first, so that a try that breaks off is finished by the next and not begun again. */
function linkFor(
  connection: Connection,
  asked: Pick<SlashCommand, "id">,
  fields: Pick<LinkRow, "kind"> & Partial<LinkRow>,
): LinkRow {
  return (
    connection.store.link.find({ madeBy: asked.id })[0] ??
    addLink(connection, { id: newId(), madeBy: asked.id, ...fields })
  );
}

async function makeInitiative(connection: Connection, { id }: LinkRow, name: string, goal: string): Promise<void> {
  const { workspaceId, project } = connection;
  const branch = await claimBranch(connection, project, id, name);
  await send(connection, id, "createInitiative", { id, workspaceId, projectId: project.id, branch, name, goal });
}

function made(connection: Connection, link: LinkRow): void {
  updateLink(connection, link, { madeBy: null });
  connection.schedule({ kind: "publish", initiativeId: link.id });
}

/** Plans the issue, or revises its plan. With `byLabel`, an issue that has an initiative is left alone. */
export async function plan(
  connection: Connection,
  asked: Omit<SlashCommand, "commentId">,
  { byLabel = false } = {},
): Promise<void> {
  if (asked.isPull) throw invalid("`/cw plan` is for issues. On a pull request, `/cw fix <what>` makes a change.");
  const instructions = asked.text === "" ? undefined : quoteComment(asked.login, asked.text);
  const existing = (await linkedTo(connection, asked.number)).find(
    (linked) => isActive(linked) && linked.link.madeBy !== asked.id,
  );
  if (existing) {
    if (byLabel || (await send(connection, existing.link.id, "requestPlan", { instructions }, asked.id))) return;
    throw invalid("This issue has a plan, or is being planned. `/cw plan <what to change>` revises it.");
  }
  const { data: issue } = await connection.github.rest.issues.get({ ...connection.repo, issue_number: asked.number });
  if (issue.state !== "open") throw invalid("This issue is closed. Reopen it first.");
  const link = linkFor(connection, asked, { kind: "own", issueNumber: issue.number });
  await makeInitiative(connection, link, oneLine(issue.title) || `Issue ${issue.number}`, quoteOpening("issue", issue));
  await send(connection, link.id, "requestPlan", { instructions }, asked.id);
  made(connection, link);
}

async function openPullOf(connection: Connection, { isPull, number }: SlashCommand, command: string): Promise<Pull> {
  if (!isPull) throw invalid(`\`/cw ${command}\` is for pull requests. On an issue, begin with \`/cw plan\`.`);
  const pull = await getPull(connection, number);
  if (pull.state !== "open") throw invalid(`This pull request is ${pull.merged ? "merged" : "closed"}.`);
  return pull;
}

export async function review(connection: Connection, asked: SlashCommand): Promise<void> {
  const pull = await openPullOf(connection, asked, "review");
  const isUnderWay = (await linkedTo(connection, pull.number)).some(
    ({ link, progress }) => link.madeBy !== asked.id && progress.review && progress.runningAgents > 0,
  );
  if (isUnderWay) throw invalid("A review of this pull request is under way.");
  const request = await reviewRequest(connection, pull, asked);
  const link = linkFor(connection, asked, { kind: "review", pullNumber: pull.number });
  await makeInitiative(connection, link, `Review pull request ${pull.number}`, "");
  await send(connection, link.id, "startReviewer", request);
  made(connection, link);
}

/** The initiative that has the pull request's branch, or a new one that takes it. */
async function linkOnBranch(connection: Connection, asked: SlashCommand, pull: Pull): Promise<LinkRow> {
  const { db, workspaceId, project } = connection;
  const claims = branchClaimTable;
  const branch = pull.head.ref;
  const held = await selectRows(connection, claims, eq(claims.projectId, project.id), eq(claims.branch, branch)).get();
  const known =
    held &&
    (connection.store.link.get(held.initiativeId) ?? addLink(connection, { id: held.initiativeId, kind: "own" }));
  if (known && !known.madeBy) {
    // The branch may have a new pull request.
    updateLink(connection, known, { pullNumber: pull.number });
    return known;
  }
  const link = known ?? linkFor(connection, asked, { kind: "fix", pullNumber: pull.number });
  const claim = { initiativeId: link.id, workspaceId, projectId: project.id, repository: project.url ?? "", branch };
  if (!held && (await db.insert(claims).values(claim).onConflictDoNothing().returning()).length === 0)
    throw invalid("An initiative of another project is working on this branch.");
  await makeInitiative(connection, link, `Fix pull request ${pull.number}`, quoteOpening("pull request", pull));
  return link;
}

export async function fix(connection: Connection, asked: SlashCommand): Promise<void> {
  const pull = await openPullOf(connection, asked, "fix");
  const { head, base } = pull;
  if (head.repo?.id !== base.repo.id)
    throw invalid("This pull request comes from a fork, so it can only be reviewed: `/cw review`.");
  if (head.ref === connection.project.defaultBranch || head.ref === base.repo.default_branch)
    throw invalid("This pull request's own branch is the default branch, to which no fix is pushed.");
  if (!branchName.safeParse(head.ref).success)
    throw invalid("The name of this pull request's branch is not supported.");
  if (asked.text === "") throw invalid("Say what to fix: `/cw fix <what>`.");
  const link = await linkOnBranch(connection, asked, pull);
  const task = fixTask(asked.commentId, asked.login, asked.text);
  await send(connection, link.id, "addRequestedTask", { ...task, branchTip: head.sha });
  const others = link.awaited.filter(({ key }) => key !== task.key);
  updateLink(connection, link, { awaited: [...others, { key: task.key, threads: [] }] });
  made(connection, link);
}
