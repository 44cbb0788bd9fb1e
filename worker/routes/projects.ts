import { and, eq } from "drizzle-orm";
import { z } from "zod";
import { type Project, secretName } from "../../core/contracts/workspace.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { branchClaimTable, type ProjectRow, projectTable, secretTable } from "../../core/tables/workspace.ts";
import { listOf, plural } from "../../core/text.ts";
import { eraseGitHubObject } from "../../durable-objects/github/calls.ts";
import { validate } from "../../durable-objects/shared/body.ts";
import { dropStrayClaims } from "../../durable-objects/shared/branch-claims.ts";
import { seal } from "../../durable-objects/shared/crypto.ts";
import { ownRow, readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { listBranches, remoteOf } from "../../durable-objects/shared/git-remote.ts";
import { releaseProjectHolds } from "../../durable-objects/shared/holds.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows, mapPage, wholeList } from "../http/lists.ts";
import { checkProfileChoice } from "../services/profiles.ts";

export const DEFAULT_TIMEOUTS = { verifyTimeoutSeconds: 900, taskTimeoutSeconds: 7200 };

const present = (row: ProjectRow): Project => ({
  ...row,
  verified: row.verifyCommand !== null,
  hasCredential: row.sealedCredential !== null,
});

/** Reaches the repository now, so that a wrong address, credential or branch is refused before anything is stored. */
export async function inspect(
  scope: Scope,
  location: Pick<ProjectRow, "url" | "path" | "sealedCredential">,
  wanted: string | undefined,
) {
  const remote = await remoteOf(scope, location);
  const { url, branches, head } = await listBranches(remote);
  const [first] = branches;
  if (!first) throw invalid(`The repository ${remote.label} is empty. Make a first commit in it.`);
  if (wanted && !branches.includes(wanted)) {
    throw invalid(`The repository ${remote.label} has no branch "${wanted}". It has: ${listOf(branches)}.`);
  }
  const defaultBranch = [wanted, head, "main", "master"].find((branch) => branch && branches.includes(branch)) ?? first;
  return { defaultBranch, url: remote.local ? null : url };
}

export async function projectChanged(scope: Scope, projectId: string): Promise<void> {
  await releaseProjectHolds(scope, projectId);
  await announce(scope, "project:updated");
}

export const projectRoutes = {
  "POST /projects": async (request) => {
    await checkProfileChoice(request);
    const { credential, url = null, path = null, ...settings } = request.body;
    if (path && !path.startsWith("/")) throw invalid(`The path "${path}" must be absolute.`);
    if (url) checkOutboundUrl(request.env, url);
    const location = { url, path, sealedCredential: credential ? await seal(request, credential) : null };
    const found = await inspect(request, location, settings.defaultBranch);
    const values = { ...DEFAULT_TIMEOUTS, ...settings, ...location, ...found, workspaceId: request.workspaceId };
    const row = await request.db.insert(projectTable).values(values).returning().get();
    await announce(request, "project:updated");
    return present(row);
  },

  "GET /projects": async (request) =>
    mapPage(await listRows(request, projectTable, request.query, { search: [projectTable.name] }), present),

  "GET /projects/{id}": async (request) => present(await readRow(request, projectTable, request.id)),

  "PATCH /projects/{id}": async (request) => {
    await checkProfileChoice(request);
    const { credential, ...settings } = request.body;
    const project = await readRow(request, projectTable, request.id);
    const sealedCredential =
      credential === undefined ? project.sealedCredential : credential && (await seal(request, credential));
    if (credential !== undefined || settings.defaultBranch) {
      await inspect(request, { ...project, sealedCredential }, settings.defaultBranch ?? project.defaultBranch);
    }
    const row = await request.db
      .update(projectTable)
      // A credential that was not given may have been replaced or resealed since it was read.
      .set({ ...settings, id: project.id, ...(credential !== undefined && { sealedCredential }) })
      .where(ownRow(request, projectTable, project.id))
      .returning()
      .get();
    await projectChanged(request, project.id);
    return present(row);
  },

  "DELETE /projects/{id}": async (request) => {
    const project = await readRow(request, projectTable, request.id);
    await dropStrayClaims(request, project.id);
    const initiatives = await request.db.$count(branchClaimTable, eq(branchClaimTable.projectId, project.id));
    if (initiatives > 0)
      throw invalid(`The project "${project.name}" has ${plural(initiatives, "initiative")}. Delete those first.`);
    await eraseGitHubObject(request.env, { workspaceId: project.workspaceId, projectId: project.id });
    await request.db.delete(projectTable).where(ownRow(request, projectTable, project.id));
    await announce(request, "project:updated");
  },

  "GET /projects/{id}/secrets": async (request) => {
    const project = await readRow(request, projectTable, request.id);
    return wholeList(
      await request.db
        .select()
        .from(secretTable)
        .where(eq(secretTable.projectId, project.id))
        .orderBy(secretTable.name),
    );
  },

  "PUT /projects/{id}/secrets/{name}": async (request) => {
    const { name } = validate(z.object({ name: secretName }), { name: request.name });
    const { id: projectId, workspaceId } = await readRow(request, projectTable, request.id);
    const sealedValue = await seal(request, request.body.value);
    const row = await request.db
      .insert(secretTable)
      .values({ workspaceId, projectId, name, sealedValue })
      .onConflictDoUpdate({ target: [secretTable.projectId, secretTable.name], set: { sealedValue } })
      .returning()
      .get();
    await projectChanged(request, projectId);
    return row;
  },

  "DELETE /projects/{id}/secrets/{name}": async (request) => {
    const project = await readRow(request, projectTable, request.id);
    const removed = await request.db
      .delete(secretTable)
      .where(and(eq(secretTable.projectId, project.id), eq(secretTable.name, request.name)))
      .returning();
    if (removed.length === 0) throw new AppError("NOT_FOUND", `The project has no secret "${request.name}".`);
    await announce(request, "project:updated");
  },
} satisfies Partial<Handlers>;
