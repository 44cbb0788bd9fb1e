/** Adds a fix-up task, in which an agent repairs the checks that fail on a pull request's head. */
import { hasFailed } from "../../../core/github/deliveries.ts";
import { fixUpKey, judgeFailure, logTail } from "../../../core/github/fix-ups.ts";
import { paragraphs } from "../../../core/github/progress-view.ts";
import { fixUpTask } from "../../../core/github/requests.ts";
import { plural } from "../../../core/text.ts";
import { absentOn } from "../clients.ts";
import { type Connection, send } from "./context.ts";
import { updateLink } from "./links.ts";
import { comment } from "./posts.ts";
import type { LinkedPull } from "./pull.ts";

const MAX_QUOTED_FAILURES = 5;
const KEPT_LOG_CHARS = 500_000;
const LOG_TIMEOUT_MS = 60_000;

type Failure = { name: string; readLog(): Promise<string> };

/** A token may lack the permission to read one kind of result. */
const unreadable = absentOn(403, 404, 410);

/** Reads the branch itself, since a pull request shows its new head only some time after a push. */
export async function branchTip({ github, repo }: Connection, branch: string): Promise<string | undefined> {
  return (await github.rest.git.getRef({ ...repo, ref: `heads/${branch}` }).catch(absentOn(404)))?.data.object.sha;
}

/** Keeps only the log's end, for memory's sake. It is on another host, so it is fetched without our token. */
async function actionsLog({ github, repo }: Connection, jobId: number): Promise<string | undefined> {
  const found = await github.rest.actions
    .downloadJobLogsForWorkflowRun({ ...repo, job_id: jobId, request: { redirect: "manual" } })
    .catch(unreadable);
  const location = found?.headers.location;
  const response = location ? await fetch(location, { signal: AbortSignal.timeout(LOG_TIMEOUT_MS) }) : undefined;
  if (!response?.ok || !response.body) return undefined;
  let kept = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    kept += text;
    if (kept.length > 2 * KEPT_LOG_CHARS) kept = kept.slice(-KEPT_LOG_CHARS);
  }
  return kept;
}

/** Octokit cannot page this route, since its response is an object and not a list. */
async function statusesOn({ github, repo }: Connection, ref: string) {
  const statuses = [];
  for (let page = 1; ; page++) {
    const { data } = await github.rest.repos.getCombinedStatusForRef({ ...repo, ref, per_page: 100, page });
    statuses.push(...data.statuses);
    if (data.statuses.length === 0 || statuses.length >= data.total_count) return statuses;
  }
}

async function failuresOn(connection: Connection, ref: string): Promise<Failure[]> {
  const { github, repo } = connection;
  const { checks } = github.rest;
  const runs = await github.paginate(checks.listForRef, { ...repo, ref, per_page: 100 }).catch(unreadable);
  const statuses = await statusesOn(connection, ref).catch(unreadable);
  const failedRuns = (runs ?? []).filter(({ conclusion }) => hasFailed(conclusion));
  const failedStatuses = (statuses ?? []).filter(({ state }) => hasFailed(state));

  const describeRun = async ({ id, app, output }: (typeof failedRuns)[number]) => {
    const log = app?.slug === "github-actions" && (await actionsLog(connection, id));
    if (log) return log;
    const notes =
      output.annotations_count > 0 ? await checks.listAnnotations({ ...repo, check_run_id: id }) : undefined;
    const lines = notes?.data.map((note) => `${note.path}:${note.start_line}: ${note.message}`);
    return paragraphs(output.title, output.summary, output.text, lines?.join("\n"));
  };
  return [
    ...failedRuns.map((run) => ({ name: run.name, readLog: () => describeRun(run) })),
    ...failedStatuses.map(({ context, description, target_url: url }) => ({
      name: context,
      readLog: async () => paragraphs(description, url),
    })),
  ];
}

export async function fixFailedChecks(connection: Connection, followed: LinkedPull): Promise<void> {
  const { link, progress, pull } = followed;
  const { sha, ref } = pull.head;
  const failures = link.fixedUp.includes(sha) ? [] : await failuresOn(connection, sha);
  if (failures.length === 0) return;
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
