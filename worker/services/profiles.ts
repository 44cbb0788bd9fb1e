import { eq } from "drizzle-orm";
import { type Profile, type ProfileSource, profileSources } from "../../core/contracts/profile.ts";
import type { ModelAccess } from "../../core/engine/agent-profiles.ts";
import { isMetered, UNMETERED_WARNING } from "../../core/profiles.ts";
import { type ProfileRow, profileTable } from "../../core/tables/profile.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { hasAccount } from "../../durable-objects/shared/accounts.ts";
import { ownRow, readRow, readWorkspace, type Scope } from "../../durable-objects/shared/database.ts";

export function presentProfile(row: ProfileRow): Profile {
  const metered = isMetered(row);
  return { ...row, metered, warning: metered ? null : UNMETERED_WARNING };
}

/** Refuses a choice that names no profile of this workspace. */
export async function checkProfileChoice(scope: Scope & { body: { profileId?: string | null } }): Promise<void> {
  if (scope.body.profileId) await readRow(scope, profileTable, scope.body.profileId);
}

export async function findProfile(scope: Scope, id: string | null | undefined): Promise<ProfileRow | undefined> {
  return id
    ? scope.db
        .select()
        .from(profileTable)
        .where(ownRow(scope, profileTable, id))
        .get()
    : undefined;
}

export type Choices = Partial<Record<ProfileSource, string | null>>;

/** The narrowest choice wins. One that names a removed profile, as finished work may, is passed over. */
export async function resolveProfile(scope: Scope, narrower: Choices) {
  const choices = { ...narrower, workspace: (await readWorkspace(scope.db, scope.workspaceId)).profileId };
  for (const source of profileSources) {
    const row = await findProfile(scope, choices[source]);
    if (row) return { source, row };
  }
  return { source: "default", row: null } as const;
}

export async function modelAccess(scope: Scope): Promise<ModelAccess> {
  if (await hasAccount(scope)) return { hasAccount: true };
  const { db, workspaceId } = scope;
  const [profiles, projects, workspace] = await Promise.all([
    db
      .select({ id: profileTable.id, acp: profileTable.acp })
      .from(profileTable)
      .where(eq(profileTable.workspaceId, workspaceId)),
    db
      .select({ id: projectTable.id, profileId: projectTable.profileId })
      .from(projectTable)
      .where(eq(projectTable.workspaceId, workspaceId)),
    readWorkspace(db, workspaceId),
  ]);
  const profileIds = profiles.filter((profile) => !isMetered(profile)).map(({ id }) => id);
  const projectIds = projects
    .filter(({ profileId }) => profileIds.includes(profileId ?? workspace.profileId ?? ""))
    .map(({ id }) => id);
  return { hasAccount: false, ownKeys: { profileIds, projectIds } };
}
