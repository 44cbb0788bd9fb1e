/** Picking repositories as projects. */

import { eq } from "drizzle-orm";
import type { z } from "zod";
import type { pickRepositorySchema, RepositoryChoice } from "../../core/contracts/github.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { newId } from "../../core/tables/columns.ts";
import { githubInstallationTable, githubRepositoryTable } from "../../core/tables/github.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { cloneUrl, mintToken } from "../../durable-objects/github/access.ts";
import { absentOn, openClient } from "../../durable-objects/github/clients.ts";
import { fullNameOf } from "../../durable-objects/github/project-access.ts";
import { deleteRow, readRow, type Scope, selectRows } from "../../durable-objects/shared/database.ts";
import { projectChanged } from "../../durable-objects/shared/holds.ts";
import type { BaseRequest } from "../http/api-request.ts";
import { DEFAULT_TIMEOUTS } from "../services/projects.ts";
import { asApp, asMember, pushableRepositories, storeInstallation } from "./installations.ts";

export const listRepositories = (scope: Scope) =>
  selectRows(scope, githubRepositoryTable).orderBy(githubRepositoryTable.fullName);

export async function listChoices(request: BaseRequest, id: string, token: string | undefined) {
  const { githubId } = await readRow(request, githubInstallationTable, id);
  const pushable = await pushableRepositories(request, await asMember(request, token), githubId);
  const picked = new Map((await listRepositories(request)).map((row) => [row.githubId, row.id]));
  const choices = pushable.map(
    (repository): RepositoryChoice => ({
      fullName: repository.full_name,
      private: repository.private,
      projectId: picked.get(repository.id) ?? null,
    }),
  );
  return choices.sort((a, b) => a.fullName.localeCompare(b.fullName));
}

/** The repository, once it is shown that the member can push to it and that the App can reach it. */
async function prove(request: BaseRequest, fullName: string, token: string | undefined) {
  const member = await asMember(request, token);
  const [owner = "", repo = ""] = fullName.split("/");
  const repository = (await member.client.rest.repos.get({ owner, repo }).catch(absentOn(403, 404)))?.data;
  if (!repository?.permissions?.push)
    throw new AppError("FORBIDDEN", `${member.login} cannot push to ${fullName}, or the App is not installed on it.`);
  const place = { owner: repository.owner.login, repo: repository.name };
  const installation = await (await asApp(request)).rest.apps.getRepoInstallation(place).catch(absentOn(404));
  if (!installation) throw invalid(`The App is not installed on ${repository.full_name}. Install it there first.`);

  const grant = await mintToken(request, installation.data.id, repository.id, "read");
  const { rest } = await openClient(request.env, { token: () => grant.token });
  if (!(await rest.git.getRef({ ...place, ref: `heads/${repository.default_branch}` }).catch(absentOn(404, 409))))
    throw invalid(`The repository ${repository.full_name} is empty. Make a first commit in it.`);
  return { member, repository, installation: installation.data };
}

async function projectWithAddress(scope: Scope, fullName: string): Promise<string | undefined> {
  const projects = await selectRows(scope, projectTable).orderBy(projectTable.createdAt);
  return projects.find(({ url }) => fullNameOf(scope.env, url)?.toLowerCase() === fullName.toLowerCase())?.id;
}

/** Makes a repository a project. It also links the repository's installation, which needs the same proof of access. */
export async function pickRepository(request: BaseRequest, wanted: z.output<typeof pickRepositorySchema>) {
  const { env, db, workspaceId } = request;
  const { fullName: asked, token, ...commands } = wanted;
  const { member, repository, installation } = await prove(request, asked, token);
  const { id: githubId, full_name: fullName, name, default_branch: defaultBranch } = repository;
  const table = githubRepositoryTable;
  const earlier = await db.select().from(table).where(eq(table.githubId, githubId)).get();
  const isOurs = earlier?.workspaceId === workspaceId;
  // Another workspace's project that has lost its access does not keep the repository from its new owner.
  if (earlier && !isOurs && earlier.status !== "removed")
    throw new AppError("CONFLICT", `${fullName} is a project of another workspace. Disconnect it there first.`);

  const id = (isOurs ? earlier.id : await projectWithAddress(request, fullName)) ?? newId();
  const settings = { ...commands, url: cloneUrl(env, fullName) };
  const picked = { workspaceId, githubId, fullName, installationGithubId: installation.id, status: "active" } as const;
  await storeInstallation(request, installation, member);
  const [, , [row]] = await db.batch([
    db.delete(table).where(eq(table.id, earlier?.id ?? id)),
    db
      .insert(projectTable)
      .values({ ...DEFAULT_TIMEOUTS, ...settings, id, workspaceId, name, defaultBranch })
      .onConflictDoUpdate({ target: projectTable.id, set: settings }),
    db
      .insert(table)
      .values({ id, ...picked })
      .onConflictDoUpdate({ target: table.id, set: picked })
      .returning(),
  ]);
  await projectChanged(request, id);
  return row ?? readRow(request, table, id);
}

export async function disconnectRepository(scope: Scope, id: string): Promise<void> {
  await deleteRow(scope, githubRepositoryTable, id);
  await projectChanged(scope, id);
}
