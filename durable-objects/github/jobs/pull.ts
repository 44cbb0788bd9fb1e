/** An initiative's pull request: opening it, reading it, and keeping its body, state and check run current. */
import type { RestEndpointMethodTypes } from "@octokit/rest";
import type { Progress } from "../../../core/engine/merging/pull-request.ts";
import { checkState, pullSection, pullTitle, withSection } from "../../../core/github/progress-view.ts";
import { sha256 } from "../../shared/crypto.ts";
import { absentOn, isRefusedWith, refusalOf } from "../clients.ts";
import { type Connection, initiativeUrl, send } from "./context.ts";
import { type Linked, readProgress, updateLink, watch } from "./links.ts";

export type Pull = RestEndpointMethodTypes["pulls"]["get"]["response"]["data"];
export type LinkedPull = Linked & { pull: Pull };

const CHECK_NAME = "Coxswain";
const MARK_READY =
  "mutation($id: ID!) { markPullRequestReadyForReview(input: {pullRequestId: $id}) { pullRequest { isDraft } } }";

export const getPull = async ({ github, repo }: Connection, number: number): Promise<Pull> =>
  (await github.rest.pulls.get({ ...repo, pull_number: number })).data;

const sectionFor = (connection: Connection, { link, progress }: Linked) =>
  pullSection(progress, { issueNumber: link.issueNumber, url: initiativeUrl(connection, link.id) });

/** Adopts the branch's open pull request if it has one, made by a person or by a try whose response was lost. */
export async function openPull(connection: Connection, linked: Linked): Promise<void> {
  const { github, repo, project } = connection;
  const { branch } = linked.progress.initiative;
  const [open] = (await github.rest.pulls.list({ ...repo, head: `${repo.owner}:${branch}`, state: "open" })).data;
  const title = pullTitle(linked.progress);
  const fields = {
    ...repo,
    head: branch,
    base: project.defaultBranch,
    title,
    body: withSection(null, sectionFor(connection, linked)),
  };
  const create = () =>
    github.rest.pulls.create({ ...fields, draft: true }).catch((error: unknown) => {
      // Some of GitHub's plans have no drafts in private repositories.
      if (!isRefusedWith(error, 422) || !/draft/i.test(refusalOf(error)?.message ?? "")) throw error;
      return github.rest.pulls.create(fields);
    });
  updateLink(connection, linked.link, { pullNumber: (open ?? (await create()).data).number, markedReady: false });
}

/** Tells the initiative what has become of the pull request, and returns its progress after that. */
async function record(connection: Connection, { link, progress }: Linked, pull: Pull): Promise<Progress> {
  const state = pull.merged ? "merged" : pull.state === "closed" ? "closed" : pull.draft ? "draft" : "open";
  const seen = { number: pull.number, url: pull.html_url, state } as const;
  if (JSON.stringify(seen) === JSON.stringify(progress.initiative.pullRequest)) return progress;
  const mergeSha = link.kind === "review" ? null : pull.merge_commit_sha;
  await send(connection, link.id, "recordPullRequest", { pull: seen, mergeSha });
  return (await readProgress(connection, link.id)) ?? progress;
}

export async function followPull(connection: Connection, linked: Linked, number: number): Promise<LinkedPull> {
  const { link } = linked;
  const pull = await getPull(connection, number);
  const progress = await record(connection, linked, pull);
  const { status } = progress.initiative;
  updateLink(connection, link, { headSha: pull.head.sha, baseRef: pull.base.ref });
  watch(
    connection,
    link,
    pull.state === "open" && (status === "active" || (status === "completed" && link.kind === "own")),
  );
  return { link, progress, pull };
}

export async function updateBody(connection: Connection, followed: LinkedPull): Promise<void> {
  const { pull } = followed;
  // GitHub's editor saves CRLF.
  const current = pull.body?.replaceAll("\r\n", "\n") ?? "";
  const body = withSection(current, sectionFor(connection, followed));
  if (body !== current)
    await connection.github.rest.pulls.update({ ...connection.repo, pull_number: pull.number, body });
}

/** Takes the pull request out of draft. It does so only once, so a person can make it a draft again. */
export async function markReady(connection: Connection, followed: LinkedPull): Promise<void> {
  const { link, progress, pull } = followed;
  if (link.markedReady || pull.state !== "open" || progress.initiative.mode !== "review") return;
  if (pull.draft) await connection.github.graphql(MARK_READY, { id: pull.node_id });
  updateLink(connection, link, { markedReady: true });
  followed.progress = await record(connection, followed, { ...pull, draft: false });
}

/** A check run belongs to one commit, so each head has its own. Only Apps can make them. */
export async function updateCheck(connection: Connection, { link, progress, pull }: LinkedPull): Promise<void> {
  if (!connection.isApp) return;
  const { checks } = connection.github.rest;
  const { sha } = pull.head;
  const { conclusion, output } = checkState(progress, sha);
  const completed = conclusion !== undefined;
  const fields = { ...connection.repo, status: completed ? "completed" : "in_progress", conclusion, output } as const;
  const hash = await sha256(JSON.stringify(fields));
  const earlier = link.check;
  if (earlier?.sha === sha && earlier.hash === hash) return;
  if (earlier && earlier.sha !== sha && !earlier.completed) {
    const superseded = { title: "Superseded", summary: `The branch has moved on to ${sha}.` };
    await checks
      .update({
        ...connection.repo,
        check_run_id: earlier.id,
        status: "completed",
        conclusion: "neutral",
        output: superseded,
      })
      .catch(absentOn(404));
  }
  const isEditable = earlier?.sha === sha && (completed || !earlier.completed);
  const { data } = isEditable
    ? await checks.update({ ...fields, check_run_id: earlier.id })
    : await checks.create({
        ...fields,
        name: CHECK_NAME,
        head_sha: sha,
        details_url: initiativeUrl(connection, link.id),
      });
  updateLink(connection, link, { check: { id: data.id, sha, completed, hash } });
}
