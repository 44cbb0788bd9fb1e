/** Mints the GitHub App's tokens, each for one repository. Minting also reveals a rename or a loss of access. */

import type { Octokit } from "@octokit/rest";
import { eq } from "drizzle-orm";
import { AppError } from "../../core/errors.ts";
import { githubInstallationTable, githubRepositoryTable, type RepositoryRow } from "../../core/tables/github.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { findRow, type Scope, selectRows } from "../shared/database.ts";
import { releaseProjectHolds } from "../shared/holds.ts";
import { announce } from "../shared/objects.ts";
import { githubWebUrl } from "../shared/settings.ts";
import { requireApp } from "./app.ts";
import { absentOn, isRefusedWith, openClient, refusalOf } from "./clients.ts";

/** What a token is for. One for `api` has all the installation's permissions. */
export type Purpose = "read" | "push" | "api";
export type Access = { token: string; fullName: string };

const MAX_REUSE_MS = 5 * 60_000;

/** Recent tokens. It holds values and not promises, since Workers cannot share a promise between requests. */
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

export const findRepository = (scope: Scope, projectId: string) => findRow(scope, githubRepositoryTable, projectId);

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

/** The key includes `updatedAt`, so cached tokens are not reused after the repository's row has changed. */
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

/** Mints a new token. It tries each linked installation, since a transferred repository may be in another. */
export async function freshAccess(scope: Scope, repository: RepositoryRow, purpose: Purpose): Promise<Access> {
  const linked = await selectRows(scope, githubInstallationTable);
  const isOwn = (id: number) => id === repository.installationGithubId;
  linked.sort((a, b) => Number(isOwn(b.githubId)) - Number(isOwn(a.githubId)));
  let status: keyof typeof problems = "removed";
  for (const { githubId: id, linkedBy } of linked) {
    const grant = await mintToken(scope, id, repository.githubId, purpose).catch((error: unknown) => {
      if (!isRefusedWith(error, 403, 404, 422)) throw error;
      if (isOwn(id) && refusalOf(error)?.status === 403) status = "suspended";
    });
    if (!grant) continue;
    const fullName = grant.repositories?.[0]?.full_name ?? repository.fullName;
    // Whoever linked the installation showed only that they can push to one of its repositories, maybe not this one.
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

/** Returns a cached token if there is one. A token is reused for a few minutes, and never past half its life. */
export async function accessTo(scope: Scope, repository: RepositoryRow, purpose: Purpose): Promise<Access> {
  const known = minted.get(keyOf(repository, purpose));
  return known && known.reuseUntil > Date.now() ? known : freshAccess(scope, repository, purpose);
}
