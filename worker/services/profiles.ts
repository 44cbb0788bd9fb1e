import { type Profile, type ProfileSource, profileSources } from "../../core/contracts/profile.ts";
import type { ModelAccess } from "../../core/engine/agents/profiles.ts";
import { isMetered, UNMETERED_WARNING } from "../../core/profiles.ts";
import { type ProfileRow, profileTable } from "../../core/tables/profile.ts";
import { agentTable, initiativeTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { hasAccount } from "../../durable-objects/shared/accounts.ts";
import { findRow, readRow, readWorkspace, type Scope, selectRows } from "../../durable-objects/shared/database.ts";

export function presentProfile(row: ProfileRow): Profile {
  const metered = isMetered(row);
  return { ...row, metered, warning: metered ? null : UNMETERED_WARNING };
}

/** Refuses a choice that names no profile of this workspace. */
export async function checkProfileChoice(scope: Scope, { profileId }: { profileId?: string | null }): Promise<void> {
  if (profileId) await readRow(scope, profileTable, profileId);
}

export const findProfile = (scope: Scope, id: string | null | undefined) =>
  id ? findRow(scope, profileTable, id) : undefined;

export type Choices = Partial<Record<ProfileSource, string | null>>;

/** The narrowest choice wins (agent, task, initiative, project, workspace). A removed profile is skipped. */
export async function resolveProfile(scope: Scope, narrower: Choices) {
  const choices = { ...narrower, workspace: (await readWorkspace(scope.db, scope.workspaceId)).profileId };
  for (const source of profileSources) {
    const row = await findProfile(scope, choices[source]);
    if (row) return { source, row };
  }
  return { source: "default", row: null } as const;
}

export async function profileOfInitiative(scope: Scope, initiativeId: string, narrower: Choices = {}) {
  const initiative = await readRow(scope, initiativeTable, initiativeId);
  const project = await readRow(scope, projectTable, initiative.projectId);
  const choices = { ...narrower, initiative: initiative.profileId, project: project.profileId };
  const { source, row } = await resolveProfile(scope, choices);
  return { source, profile: row && presentProfile(row) };
}

export async function profileOfTask(scope: Scope, taskId: string) {
  const task = await readRow(scope, taskViewTable, taskId);
  const agent = task.agentId ? await readRow(scope, agentTable, task.agentId) : undefined;
  return profileOfInitiative(scope, task.initiativeId, { agent: agent?.chosenProfileId, task: task.profileId });
}

export async function modelAccess(scope: Scope): Promise<ModelAccess> {
  if (await hasAccount(scope)) return { hasAccount: true };
  const [profiles, projects, workspace] = await Promise.all([
    selectRows(scope, profileTable),
    selectRows(scope, projectTable),
    readWorkspace(scope.db, scope.workspaceId),
  ]);
  const profileIds = profiles.filter((profile) => !isMetered(profile)).map(({ id }) => id);
  const projectIds = projects
    .filter(({ profileId }) => profileIds.includes(profileId ?? workspace.profileId ?? ""))
    .map(({ id }) => id);
  return { hasAccount: false, ownKeys: { profileIds, projectIds } };
}
