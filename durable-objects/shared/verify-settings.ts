/** A verification counts only under the settings that it ran with, so a run's are compared with the project's. */

import { and, eq } from "drizzle-orm";
import { initiativeTable, runTable } from "../../core/tables/replicated.ts";
import { type ProjectRow, projectTable, secretTable } from "../../core/tables/workspace.ts";
import { sha256 } from "./crypto.ts";
import { ignoringDamage } from "./damage.ts";
import { readRow, type Scope } from "./database.ts";
import { sendAction } from "./objects.ts";

export type SealedSecret = Pick<typeof secretTable.$inferSelect, "name" | "sealedValue">;

export const sealedSecretsOf = ({ db }: Scope, { id }: ProjectRow): Promise<SealedSecret[]> =>
  db.select().from(secretTable).where(eq(secretTable.projectId, id)).orderBy(secretTable.name);

/** It takes the secrets sealed, so that the stored hash is of no help in guessing one. */
export function settingsHash(project: ProjectRow, secrets: SealedSecret[]): Promise<string> {
  const { defaultBranch, setupCommand, verifyCommand } = project;
  const values = secrets.map(({ name, sealedValue }) => [name, sealedValue]);
  return sha256(JSON.stringify([defaultBranch, setupCommand, verifyCommand, values]));
}

/** Has the project's merges start again if an edit has outdated them. The git gateway refuses any that this misses. */
export async function restartOutdatedMerges(scope: Scope, projectId: string): Promise<void> {
  const { db, env, workspaceId } = scope;
  const merging = await db
    .select({ initiativeId: runTable.initiativeId })
    .from(runTable)
    .innerJoin(initiativeTable, eq(initiativeTable.id, runTable.initiativeId))
    .where(
      and(eq(runTable.status, "running"), eq(runTable.kind, "integration"), eq(initiativeTable.projectId, projectId)),
    );
  if (merging.length === 0) return;
  const project = await readRow(scope, projectTable, projectId);
  const hash = await settingsHash(project, await sealedSecretsOf(scope, project));
  for (const { initiativeId } of merging)
    await sendAction(env, { workspaceId, initiativeId }, "restartIfOutdated", { settingsHash: hash }).catch(
      ignoringDamage,
    );
}
