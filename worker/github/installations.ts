/** Links the App's installations to a workspace. Anyone can guess an id, so the member's GitHub token proves access. */

import type { Octokit } from "@octokit/rest";
import { eq, ne } from "drizzle-orm";
import type { z } from "zod";
import type { Installation, linkInstallationSchema } from "../../core/contracts/github.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { githubInstallationTable, githubRepositoryTable, type InstallationRow } from "../../core/tables/github.ts";
import { findApp, requireApp } from "../../durable-objects/github/app.ts";
import { absentOn, isRefusedWith, openClient, refusalOf } from "../../durable-objects/github/clients.ts";
import { ownRow, ownRows, readRow, type Scope, selectRows } from "../../durable-objects/shared/database.ts";
import { releaseProjectHolds } from "../../durable-objects/shared/holds.ts";
import { announce, callGitHubObject } from "../../durable-objects/shared/objects.ts";
import { githubTokenOf } from "../auth/github.ts";
import type { BaseRequest } from "../http/api-request.ts";

export type Member = { login: string; client: Octokit };

export async function asMember(request: BaseRequest, given: string | undefined): Promise<Member> {
  await requireApp(request);
  const token = given ?? (await githubTokenOf(request, request.principal.user.id));
  if (!token) throw invalid("This needs your own GitHub token. Sign in with GitHub again, or send one as `token`.");
  const client = await openClient(request.env, { token: () => token });
  const user = await client.rest.users.getAuthenticated().catch(absentOn(401, 403));
  if (!user) throw invalid("GitHub does not accept your token. Sign in with GitHub again, or send another.");
  return { login: user.data.login, client };
}

/** Signing in through an OAuth app gives a token that sees no private repository. GitHub marks an App's with `ghu_`. */
export async function hasAppSignIn(request: BaseRequest): Promise<boolean> {
  const token = await githubTokenOf(request, request.principal.user.id).catch(() => undefined);
  return token?.startsWith("ghu_") ?? false;
}

export const asApp = async (scope: Scope) => openClient(scope.env, { app: await requireApp(scope) });

/** The installation's repositories that the member can push to. GitHub also lists those that they can only read. */
export async function pushableRepositories(scope: Scope, { client }: Member, installationId: number) {
  const page = { installation_id: installationId, per_page: 100 };
  const seen = await client
    .paginate(client.rest.apps.listInstallationReposForAuthenticatedUser, page)
    .catch((error) => {
      // That route takes only the App's own user tokens. For a personal token, compare two lists instead.
      if (!isRefusedWith(error, 403, 404)) throw error;
      return alsoInstalled(scope, client, installationId);
    });
  return seen.filter((repository) => repository.permissions?.push);
}

async function alsoInstalled(scope: Scope, member: Octokit, installationId: number) {
  const wanted = { installation_id: installationId, permissions: { metadata: "read" } } as const;
  const grant = await (await asApp(scope)).rest.apps.createInstallationAccessToken(wanted).catch(absentOn(403, 404));
  if (!grant) return [];
  const installation = await openClient(scope.env, { token: () => grant.data.token });
  const installed = await installation.paginate(installation.rest.apps.listReposAccessibleToInstallation, {
    per_page: 100,
  });
  const ids = new Set(installed.map(({ id }) => id));
  const own = await member.paginate(member.rest.repos.listForAuthenticatedUser, { per_page: 100 });
  return own.filter(({ id }) => ids.has(id));
}

async function lookUp(
  { rest: { apps } }: Octokit,
  { githubId, account = "" }: z.output<typeof linkInstallationSchema>,
) {
  if (githubId) return apps.getInstallation({ installation_id: githubId }).catch(absentOn(404));
  const ofOrganization = await apps.getOrgInstallation({ org: account }).catch(absentOn(404));
  return ofOrganization ?? apps.getUserInstallation({ username: account }).catch(absentOn(404));
}

type Described = NonNullable<Awaited<ReturnType<typeof lookUp>>>["data"];

const accountOf = ({ account }: Described) => (account && ("login" in account ? account.login : account.slug)) ?? "";

/** Whoever calls this has checked that the member can push to one of its repositories. */
export async function storeInstallation(scope: Scope, installation: Described, { login }: Member) {
  const { env, db, workspaceId } = scope;
  const table = githubInstallationTable;
  const account = accountOf(installation);
  const row = await db
    .insert(table)
    .values({ workspaceId, githubId: installation.id, account, linkedBy: login })
    .onConflictDoUpdate({ target: [table.githubId, table.workspaceId], set: { account } })
    .returning()
    .get();
  const isLost = ne(githubRepositoryTable.status, "active");
  for (const { id: projectId } of await selectRows(scope, githubRepositoryTable, isLost))
    await callGitHubObject(env, { workspaceId, projectId }, (object) => object.enqueue({ kind: "access" }));
  await announce(scope, "project:updated");
  return row;
}

export async function linkInstallation(request: BaseRequest, wanted: z.output<typeof linkInstallationSchema>) {
  const member = await asMember(request, wanted.token);
  const found = await lookUp(await asApp(request), wanted);
  // Both cases get the same error, so that nobody can learn where the App is installed.
  if (!found || (await pushableRepositories(request, member, found.data.id)).length === 0) {
    const message = `The App has no such installation with a repository to which ${member.login} can push. Install it first.`;
    throw new AppError("FORBIDDEN", message);
  }
  return { ...(await storeInstallation(request, found.data, member)), status: "active" as const };
}

/** Asks GitHub for each installation's status, so that a missed or late delivery cannot leave it wrong. */
export async function listInstallations(scope: Scope): Promise<Installation[]> {
  const rows = await selectRows(scope, githubInstallationTable).orderBy(githubInstallationTable.createdAt);
  const app = rows.length > 0 ? await findApp(scope) : undefined;
  const describe = async (row: InstallationRow): Promise<Installation> => {
    if (!app) return { ...row, status: "removed" };
    try {
      const { rest } = await openClient(scope.env, { app });
      const { data } = await rest.apps.getInstallation({ installation_id: row.githubId });
      return { ...row, account: accountOf(data), status: data.suspended_at ? "suspended" : "active" };
    } catch (error) {
      return { ...row, status: refusalOf(error)?.status === 404 ? "removed" : "unknown" };
    }
  };
  return Promise.all(rows.map(describe));
}

export async function unlinkInstallation(scope: Scope, id: string): Promise<void> {
  const { githubId } = await readRow(scope, githubInstallationTable, id);
  const reached = ownRows(scope, githubRepositoryTable, eq(githubRepositoryTable.installationGithubId, githubId));
  const [, lost] = await scope.db.batch([
    scope.db.delete(githubInstallationTable).where(ownRow(scope, githubInstallationTable, id)),
    scope.db.update(githubRepositoryTable).set({ status: "removed" }).where(reached).returning(),
  ]);
  for (const repository of lost) await releaseProjectHolds(scope, repository.id);
  await announce(scope, "project:updated");
}
