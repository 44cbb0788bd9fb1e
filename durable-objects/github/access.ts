/** Installation tokens, each for one repository. Minting one is also how renames and lost access are learnt of. */
import type { Octokit } from "@octokit/rest";
import { eq } from "drizzle-orm";
import { AppError } from "../../core/errors.ts";
import { githubInstallationTable, githubRepositoryTable, type RepositoryRow } from "../../core/tables/github.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { ownRow, type Scope } from "../shared/database.ts";
import type { Env } from "../shared/env.ts";
import { releaseProjectHolds } from "../shared/holds.ts";
import { announce } from "../shared/objects.ts";
import { githubWebUrl } from "../shared/settings.ts";
import { requireApp } from "./app.ts";
import { absentOn, isRefusedWith, openClient, refusalOf } from "./clients.ts";

/** `api` has all the installation's permissions. */
export type Purpose = "read" | "push" | "api";
export type Access = { token: string; fullName: string };

const MAX_REUSE_MS = 5 * 60_000;

/** Plain values only: a promise cannot be shared between requests. */
const minted = new Map<string, Access & { reuseUntil: number }>();

const problems = {
  suspended: "The GitHub App's installation is suspended. Its owner can lift that in GitHub's settings.",
  removed:
    "No linked installation of the GitHub App holds it. Install the App on it, and link that installation under Settings, GitHub. If it has a new owner, pick it there again.",
};

export class NoAccessError extends AppError {
  constructor({ fullName }: RepositoryRow, status: keyof typeof problems) {
    super("INVALID_OPERATION", `${fullName} cannot be reached. ${problems[status]}`);
  }
}

export const cloneUrl = (env: Env, fullName: string) => `${githubWebUrl(env)}/${fullName}.git`;

export const findRepository = (scope: Scope, projectId: string) =>
  scope.db
    .select()
    .from(githubRepositoryTable)
    .where(ownRow(scope, githubRepositoryTable, projectId))
    .get();

export async function mintToken(scope: Scope, installationId: number, repositoryId: number, purpose: Purpose) {
  const { rest } = await openClient(scope.env, { app: await requireApp(scope) });
  const target = { installation_id: installationId, repository_ids: [repositoryId] };
  const mint = async (permissions?: { contents: "read" | "write"; workflows?: "write" }) =>
    (await rest.apps.createInstallationAccessToken({ ...target, permissions })).data;
  if (purpose !== "push") return mint(purpose === "read" ? { contents: "read" } : undefined);
  // An App without the Workflows permission can still push all else.
  return (await mint({ contents: "write", workflows: "write" }).catch(absentOn(422))) ?? mint({ contents: "write" });
}

async function record(scope: Scope, repository: RepositoryRow, found: Partial<RepositoryRow>): Promise<RepositoryRow> {
  const { db, env } = scope;
  const now = { ...repository, ...found };
  if (JSON.stringify(now) === JSON.stringify(repository)) return repository;
  const [[row]] = await db.batch([
    db.update(githubRepositoryTable).set(found).where(eq(githubRepositoryTable.id, repository.id)).returning(),
    db
      .update(projectTable)
      .set({ url: cloneUrl(env, now.fullName) })
      .where(eq(projectTable.id, repository.id)),
  ]);
  if (now.status === "active") await releaseProjectHolds(scope, repository.id);
  await announce(scope, "project:updated");
  return row ?? now;
}

/** Any change to the repository's row makes its tokens so far unfindable. */
const keyOf = ({ id, updatedAt }: RepositoryRow, purpose: Purpose) => `${id} ${updatedAt} ${purpose}`;

const ownerOf = (fullName: string) => fullName.split("/")[0];

/** GitHub reports maintain as write, and triage as read. */
export async function hasWriteAccess({ rest }: Octokit, repo: { owner: string; repo: string }, username: string) {
  const found = await rest.repos.getCollaboratorPermissionLevel({ ...repo, username }).catch(absentOn(404));
  return found?.data.permission === "admin" || found?.data.permission === "write";
}

async function canPush({ env }: Scope, { token, fullName }: Access, login: string): Promise<boolean> {
  const [owner = "", repo = ""] = fullName.split("/");
  return hasWriteAccess(await openClient(env, { token: () => token }), { owner, repo }, login);
}

/** Asks GitHub. After a transfer or a new installation, another that the workspace has linked may hold the repository. */
export async function freshAccess(scope: Scope, repository: RepositoryRow, purpose: Purpose): Promise<Access> {
  const linked = await scope.db
    .select({ id: githubInstallationTable.githubId, linkedBy: githubInstallationTable.linkedBy })
    .from(githubInstallationTable)
    .where(eq(githubInstallationTable.workspaceId, scope.workspaceId));
  const isOwn = (id: number) => id === repository.installationGithubId;
  let status: keyof typeof problems = "removed";
  for (const { id, linkedBy } of linked.sort((a, b) => Number(isOwn(b.id)) - Number(isOwn(a.id)))) {
    const grant = await mintToken(scope, id, repository.githubId, purpose).catch((error: unknown) => {
      if (!isRefusedWith(error, 403, 404, 422)) throw error;
      if (isOwn(id) && refusalOf(error)?.status === 403) status = "suspended";
    });
    if (!grant) continue;
    const fullName = grant.repositories?.[0]?.full_name ?? repository.fullName;
    // Linking proved a right to some repository of the new owner's, which need not be this one.
    const isTransferred = !isOwn(id) && ownerOf(fullName) !== ownerOf(repository.fullName);
    if (isTransferred && !(await canPush(scope, { token: grant.token, fullName }, linkedBy))) continue;
    const row = await record(scope, repository, { status: "active", installationGithubId: id, fullName });
    const now = Date.now();
    for (const [key, { reuseUntil }] of minted) if (reuseUntil <= now) minted.delete(key);
    const reuseUntil = now + Math.min(MAX_REUSE_MS, (Date.parse(grant.expires_at) - now) / 2);
    minted.set(keyOf(row, purpose), { token: grant.token, fullName, reuseUntil });
    return { token: grant.token, fullName };
  }
  await record(scope, repository, { status });
  throw new NoAccessError(repository, status);
}

/** A token is used for minutes at most, and never past half its life. */
export async function accessTo(scope: Scope, repository: RepositoryRow, purpose: Purpose): Promise<Access> {
  const known = minted.get(keyOf(repository, purpose));
  return known && known.reuseUntil > Date.now() ? known : freshAccess(scope, repository, purpose);
}
