/** Reads all that has judged a commit, as far as the project's access allows. */
import type { Check } from "../../../core/github/checks.ts";
import { paragraphs } from "../../../core/github/progress-view.ts";
import { absentOn } from "../clients.ts";
import type { Connection } from "./context.ts";

const KEPT_LOG_CHARS = 500_000;
const LOG_TIMEOUT_MS = 60_000;

type ReadCheck = Check & { readLog(): Promise<string> };

/** A token may lack the permission to read one kind of result. */
const unreadable = absentOn(403, 404, 410);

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
async function statusesOn({ github, repo }: Connection, ref: string): Promise<ReadCheck[]> {
  const statuses = [];
  for (let page = 1; ; page++) {
    const { data } = await github.rest.repos.getCombinedStatusForRef({ ...repo, ref, per_page: 100, page });
    statuses.push(...data.statuses);
    if (data.statuses.length === 0 || statuses.length >= data.total_count) break;
  }
  return statuses.map(({ context, state, description, target_url: url }) => ({
    name: context,
    result: state,
    description,
    readLog: async () => paragraphs(description, url),
  }));
}

async function checkRunsOn(connection: Connection, ref: string): Promise<ReadCheck[]> {
  const { github, repo } = connection;
  const { checks } = github.rest;
  const runs = await github.paginate(checks.listForRef, { ...repo, ref, per_page: 100 });
  const describe = async ({ id, app, output }: (typeof runs)[number]) => {
    const log = app?.slug === "github-actions" && (await actionsLog(connection, id));
    if (log) return log;
    const notes =
      output.annotations_count > 0 ? await checks.listAnnotations({ ...repo, check_run_id: id }) : undefined;
    const lines = notes?.data.map((note) => `${note.path}:${note.start_line}: ${note.message}`);
    return paragraphs(output.title, output.summary, output.text, lines?.join("\n"));
  };
  return runs.map((run) => ({
    name: run.name,
    source: run.app?.slug,
    result: run.conclusion,
    readLog: () => describe(run),
  }));
}

/** The jobs of each workflow's latest run, unless it passed. A run that waits for approval has none, and stands for them. */
async function actionsJobsOn(connection: Connection, sha: string): Promise<ReadCheck[]> {
  const { github, repo } = connection;
  const { actions } = github.rest;
  const runs = await github.paginate(actions.listWorkflowRunsForRepo, { ...repo, head_sha: sha, per_page: 100 });
  const latest = new Map(runs.sort((a, b) => a.id - b.id).map((run) => [`${run.workflow_id} ${run.event}`, run]));
  const checks: ReadCheck[] = [];
  for (const { id, name: source, conclusion } of latest.values()) {
    if (conclusion === "success" || conclusion === "skipped") continue;
    const jobs = await github.paginate(actions.listJobsForWorkflowRun, { ...repo, run_id: id, per_page: 100 });
    if (jobs.length === 0) checks.push({ name: source ?? "A workflow", result: conclusion, readLog: async () => "" });
    for (const job of jobs) {
      const readLog = async () => (await actionsLog(connection, job.id)) ?? "";
      checks.push({ name: job.name, source, result: job.conclusion, readLog });
    }
  }
  return checks;
}

/** `lacking` names the permissions for want of which some checks are missing. */
export async function readChecks(connection: Connection, sha: string) {
  const runs = await checkRunsOn(connection, sha).catch(unreadable);
  // A fine-grained token cannot call the Checks API, but can ask Actions for its own part of it.
  const jobs = runs ? [] : await actionsJobsOn(connection, sha).catch(unreadable);
  const statuses = await statusesOn(connection, sha).catch(unreadable);
  return {
    checks: [...(runs ?? jobs ?? []), ...(statuses ?? [])],
    seesOnlyActions: !runs && jobs !== undefined,
    lacking: [...(jobs ? [] : ["Actions"]), ...(statuses ? [] : ["Commit statuses"])],
  };
}
