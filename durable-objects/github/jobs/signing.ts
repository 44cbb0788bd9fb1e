/** The App's part in signing an integration run's commits, which `core/github/signatures.ts` describes. */
import { AppError, invalid } from "../../../core/errors.ts";
import {
  noticeOfUnsignedCommits,
  type SigningReply,
  type SigningRequest,
  stagingRef,
} from "../../../core/github/signatures.ts";
import { absentOn } from "../clients.ts";
import { type Connection, connect, type JobContext, serveCaller } from "./context.ts";
import { keepNotice } from "./notices.ts";
import type { LinkedPull } from "./pull.ts";

const PROTECTION_QUERY = `query($owner: String!, $repo: String!, $ref: String!) {
  repository(owner: $owner, name: $repo) { ref(qualifiedName: $ref) { refUpdateRule { requiresSignatures } } }
}`;
type Protection = { repository: { ref: { refUpdateRule: { requiresSignatures: boolean } | null } | null } | null };

/** Some of GitHub's plans and versions have no such rules, and refuse the question. */
const noRules = absentOn(403, 404);

/** Rulesets and the older branch protection are separate, and only GraphQL shows the second to all who can push. */
async function requiresSignatures({ github, repo }: Connection, branch: string): Promise<boolean> {
  const rules = await github
    .paginate(github.rest.repos.getBranchRules, { ...repo, branch, per_page: 100 })
    .catch(noRules);
  if (rules?.some(({ type }) => type === "required_signatures")) return true;
  const found = await github
    .graphql<Protection>(PROTECTION_QUERY, { ...repo, ref: `refs/heads/${branch}` })
    .catch(noRules);
  return found?.repository?.ref?.refUpdateRule?.requiresSignatures === true;
}

export type SigningRun = { initiativeId: string; branch: string };

const memoId = (initiativeId: string) => `signatures:${initiativeId}`;

/** The base branch counts too, since a pull request with an unsigned commit cannot be merged into it. */
async function mustSign(connection: Connection, { initiativeId, branch }: SigningRun): Promise<boolean> {
  const required =
    (await requiresSignatures(connection, connection.project.defaultBranch)) ||
    (await requiresSignatures(connection, branch));
  connection.store.memo.put({ id: memoId(initiativeId), initiativeId, value: String(required) });
  return required;
}

async function takeStep(context: JobContext, run: SigningRun, request: SigningRequest): Promise<SigningReply> {
  const connection = await connect(context);
  if (request.step === "ask") return { required: connection?.isApp === true && (await mustSign(connection, run)) };
  if (!connection?.isApp) throw invalid("The GitHub App has lost its access to the repository, and cannot sign.");
  const { git } = connection.github.rest;
  if (request.step === "sign") {
    const { tree, parents, message } = request;
    // With an author or a committer in the request, GitHub would leave the commit unsigned.
    const { data } = await git.createCommit({ ...connection.repo, tree, parents, message });
    if (!data.verification.verified) throw invalid(`GitHub did not sign the commit: ${data.verification.reason}.`);
    return { sha: data.sha };
  }
  const staging = { ...connection.repo, ref: stagingRef(run.initiativeId).slice("refs/".length) };
  if (request.step === "stage") await git.updateRef({ ...staging, sha: request.sha, force: true });
  else await git.deleteRef(staging);
  return {};
}

export async function serveSigning(context: JobContext, run: SigningRun, request: SigningRequest) {
  try {
    return await serveCaller(context, () => takeStep(context, run, request));
  } catch (error) {
    // While the API is down or limited, the last answer stands, so that merges that need only git go on.
    const known = request.step === "ask" && context.store.memo.get(memoId(run.initiativeId));
    if (known && error instanceof AppError && error.code === "UNAVAILABLE") return { required: known.value === "true" };
    throw error;
  }
}

/** A personal token cannot sign. Its pushes may pass all the same, and leave a pull request that cannot be merged. */
export async function warnOfUnsignedCommits(connection: Connection, { link, pull }: LinkedPull): Promise<void> {
  const id = memoId(link.id);
  if (connection.isApp || connection.store.memo.get(id)) return;
  const required = await requiresSignatures(connection, pull.base.ref);
  const notice = required ? noticeOfUnsignedCommits(pull.base.ref) : null;
  await keepNotice(connection, link.id, { about: "signatures", notice });
  connection.store.memo.put({ id, initiativeId: link.id, value: String(required) });
}
