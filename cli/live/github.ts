import { Octokit } from "@octokit/rest";
import { fine, warning } from "../../core/contracts/diagnostics.ts";
import type { Initiative } from "../../core/contracts/initiative.ts";
import { UNREADABLE_CHECKS } from "../../core/github/checks.ts";
import { OUT_OF_DATE } from "../../core/github/jobs.ts";
import { withoutEndSlashes } from "../../core/text.ts";
import { NAME_A_REPOSITORY, scratchProject } from "./scratch.ts";
import { type LiveResult, skipped, type Trial } from "./trial.ts";

const TIMEOUT_MS = 30_000;
/** A failed check of this name goes to a person, so no agent is paid to mend it. */
const STATUS_NAME = "DCO (Coxswain's live check)";

type Repository = { github: Octokit; repo: { owner: string; repo: string } };

/** The user's own view of GitHub, by which the server's word is checked and its traces are removed. */
function openRepository(fullName: string): Repository {
  const [owner = "", repo = ""] = fullName.split("/");
  const quiet = () => {};
  const github = new Octokit({
    auth: process.env.GH_TOKEN,
    baseUrl: withoutEndSlashes(process.env.GITHUB_API_URL || "https://api.github.com"),
    log: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    request: {
      fetch: (url: string, init: RequestInit) => fetch(url, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) }),
    },
  });
  return { github, repo: { owner, repo } };
}

async function tipOf({ github, repo }: Repository, branch: string): Promise<string | undefined> {
  try {
    return (await github.rest.git.getRef({ ...repo, ref: `heads/${branch}` })).data.object.sha;
  } catch (error) {
    if (error instanceof Error && "status" in error && error.status === 404) return undefined;
    throw error;
  }
}

async function removeBranch(repository: Repository, branch: string): Promise<void> {
  const { github, repo } = repository;
  // GitHub closes a pull request whose branch is deleted.
  if (await tipOf(repository, branch)) await github.rest.git.deleteRef({ ...repo, ref: `heads/${branch}` });
}

export function whySkipGitHub(fullName: string | undefined): LiveResult | undefined {
  if (!fullName) return skipped("No repository was named.", NAME_A_REPOSITORY);
  if (!process.env.GH_TOKEN)
    return skipped("There is no GitHub token.", `Set GH_TOKEN to one that can write to ${fullName}.`);
  return undefined;
}

/** A command task is cloned for, merged and pushed. Its pull request is opened, and a check on it reaches the inbox. */
export async function checkGitHub(trial: Trial, { repository: fullName = "" }: { repository?: string }) {
  const skip = whySkipGitHub(fullName);
  if (skip) return skip;
  const { api } = trial;
  const repository = openRepository(fullName);
  const { github, repo } = repository;
  // Before anything is made, since this token must also be able to remove it.
  if (!(await github.rest.repos.get(repo)).data.permissions?.push)
    throw new Error(`GH_TOKEN cannot push to ${fullName}.`);

  // With no budget, a failure of the repository's own CI cannot start a paid fix-up.
  const settings = { projectId: await scratchProject(trial, fullName), budgetUsd: 0 };
  const initiative = await trial.start(settings, { command: "date >> coxswain-live-check.txt" }, ({ branch }) =>
    trial.willRemove(`the branch ${branch} of ${fullName}`, () => removeBranch(repository, branch)),
  );
  const { id, branch, headSha } = await trial.finish(initiative);
  const sha = await tipOf(repository, branch);
  if (!sha || sha !== headSha) throw new Error(`GitHub has ${sha ?? "nothing"} on ${branch}, and not ${headSha}.`);

  await github.rest.repos.createCommitStatus({ ...repo, sha, state: "failure", context: STATUS_NAME });
  // This also has the server read the pull request's checks now, where it would otherwise wait for its next poll.
  const { pullRequest } = await api.call("POST /initiatives/{id}/pull-request", { id });
  if (!pullRequest) throw new Error("No pull request was opened.");
  const { data: pull } = await github.rest.pulls.get({ ...repo, pull_number: pullRequest.number });
  if (pull.head.ref !== branch) throw new Error(`${pullRequest.url} is not for ${branch}.`);
  const notices = await trial.waitFor(initiative, "word of the failed check", () => noticesOnceRead(trial, initiative));

  const done = `Cloned ${fullName}, pushed a branch, opened ${pullRequest.url}, and read a check on it.`;
  const [other] = notices.filter(({ title }) => !title.includes(STATUS_NAME));
  return other ? warning(`${done} ${other.title}.`, other.body) : fine(done);
}

/** Undefined until the server has read the checks. Throws if it says that it cannot. */
async function noticesOnceRead(trial: Trial, initiative: Initiative) {
  const notices = (await trial.inbox(initiative)).filter(({ topic }) => topic === "notice");
  if (notices.some(({ title }) => title.includes(STATUS_NAME))) return notices;
  const failure = notices.find(({ title }) => title === UNREADABLE_CHECKS || title === OUT_OF_DATE);
  if (failure) throw new Error(`${failure.title}. ${failure.body}`);
  return undefined;
}
