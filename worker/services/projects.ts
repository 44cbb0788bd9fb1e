/** Projects and their secrets. */

import { and, eq } from "drizzle-orm";
import { z } from "zod";
import { type Project, secretName } from "../../core/contracts/workspace.ts";
import { AppError, invalid, notFound } from "../../core/errors.ts";
import { branchClaimTable, type ProjectRow, projectTable, secretTable } from "../../core/tables/workspace.ts";
import { listOf, plural } from "../../core/text.ts";
import { validate } from "../../durable-objects/shared/body.ts";
import { dropStrayClaims } from "../../durable-objects/shared/branch-claims.ts";
import { seal } from "../../durable-objects/shared/crypto.ts";
import { ignoringDamage } from "../../durable-objects/shared/damage.ts";
import {
  countRows,
  deleteRow,
  insertRow,
  onForeignKey,
  readRow,
  type Scope,
  selectRows,
  updateRow,
} from "../../durable-objects/shared/database.ts";
import { listBranches, remoteOf } from "../../durable-objects/shared/git-remote.ts";
import { profileChanged, projectChanged } from "../../durable-objects/shared/holds.ts";
import { announce, callGitHubObject } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Caller, ParsedBody } from "./caller.ts";
import { checkProfileChoice } from "./profiles.ts";

export const DEFAULT_TIMEOUTS = { verifyTimeoutSeconds: 900, taskTimeoutSeconds: 7200 };

export const presentProject = (row: ProjectRow): Project => ({
  ...row,
  verified: row.verifyCommand !== null,
  hasCredential: row.sealedCredential !== null,
});

/** Reaches the repository now, so that a wrong address, credential or branch is refused before anything is stored. */
export async function inspectRepository(
  scope: Scope,
  location: Pick<ProjectRow, "url" | "path" | "sealedCredential">,
  wanted: string | undefined,
) {
  const remote = await remoteOf(scope, location);
  const { url, branches, head } = await listBranches(remote);
  const [first] = branches;
  if (!first) throw invalid(`The repository ${remote.label} is empty. Make a first commit in it.`);
  if (wanted && !branches.includes(wanted))
    throw invalid(`The repository ${remote.label} has no branch "${wanted}". It has: ${listOf(branches)}.`);
  const defaultBranch = [wanted, head, "main", "master"].find((branch) => branch && branches.includes(branch)) ?? first;
  return { defaultBranch, url: remote.local ? null : url };
}

function checkSignOff({ signOff, commitAuthor }: Partial<Pick<ProjectRow, "signOff" | "commitAuthor">>): void {
  if (signOff && !commitAuthor) throw invalid("A sign-off needs a commit author, in whose name it is given.");
}

export async function createProject(caller: Caller, body: ParsedBody<"POST /projects">) {
  await checkProfileChoice(caller, body);
  const { credential, url = null, path = null, ...settings } = body;
  checkSignOff(settings);
  if (path && !path.startsWith("/")) throw invalid(`The path "${path}" must be absolute.`);
  if (url) checkOutboundUrl(caller.env, url);
  const location = { url, path, sealedCredential: credential ? await seal(caller, credential) : null };
  const found = await inspectRepository(caller, location, settings.defaultBranch);
  const values = { ...DEFAULT_TIMEOUTS, ...settings, ...location, ...found, id: caller.createdId };
  const row = await insertRow(caller, projectTable, values);
  await announce(caller, "project:updated");
  return presentProject(row);
}

export async function editProject(scope: Scope, id: string, body: ParsedBody<"PATCH /projects/{id}">) {
  await checkProfileChoice(scope, body);
  const { credential, ...settings } = body;
  const project = await readRow(scope, projectTable, id);
  checkSignOff({ ...project, ...settings });
  // Only a credential that was given is written, since the stored one may be replaced or resealed meanwhile.
  const given = credential !== undefined && { sealedCredential: credential && (await seal(scope, credential)) };
  if (given || settings.defaultBranch)
    await inspectRepository(scope, { ...project, ...given }, settings.defaultBranch ?? project.defaultBranch);
  const row = await updateRow(scope, projectTable, id, { ...settings, ...given });
  if (body.profileId !== undefined) await profileChanged(scope);
  await projectChanged(scope, id);
  return presentProject(row);
}

export async function deleteProject(scope: Scope, id: string): Promise<void> {
  const { name, workspaceId } = await readRow(scope, projectTable, id);
  await dropStrayClaims(scope, id);
  const initiatives = await countRows(scope, branchClaimTable, eq(branchClaimTable.projectId, id));
  if (initiatives > 0)
    throw invalid(`The project "${name}" has ${plural(initiatives, "initiative")}. Delete those first.`);
  await callGitHubObject(scope.env, { workspaceId, projectId: id }, (object) => object.erase()).catch(ignoringDamage);
  await deleteRow(scope, projectTable, id).catch(
    onForeignKey(invalid(`The project "${name}" has just been given an initiative. Delete that first.`)),
  );
  await announce(scope, "project:updated");
}

export async function listSecrets(scope: Scope, projectId: string) {
  await readRow(scope, projectTable, projectId);
  return selectRows(scope, secretTable, eq(secretTable.projectId, projectId)).orderBy(secretTable.name);
}

export async function setSecret(scope: Scope, projectId: string, name: string, value: string) {
  validate(z.object({ name: secretName }), { name });
  const { workspaceId } = await readRow(scope, projectTable, projectId);
  const sealedValue = await seal(scope, value);
  const row = await scope.db
    .insert(secretTable)
    .values({ workspaceId, projectId, name, sealedValue })
    .onConflictDoUpdate({ target: [secretTable.projectId, secretTable.name], set: { sealedValue } })
    .returning()
    .get()
    .catch(onForeignKey(notFound("project", projectId)));
  await projectChanged(scope, projectId);
  return row;
}

export async function deleteSecret(scope: Scope, projectId: string, name: string): Promise<void> {
  await readRow(scope, projectTable, projectId);
  const named = and(eq(secretTable.projectId, projectId), eq(secretTable.name, name));
  const removed = await scope.db.delete(secretTable).where(named).returning();
  if (removed.length === 0) throw new AppError("NOT_FOUND", `The project has no secret "${name}".`);
  await projectChanged(scope, projectId);
}
