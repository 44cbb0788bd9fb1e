import { eq } from "drizzle-orm";
import type { InitiativeEvent } from "../../core/contracts/events.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { ignoringDamage } from "../shared/damage.ts";
import { ownRow, type Scope } from "../shared/database.ts";
import { callGitHubObject } from "../shared/objects.ts";
import { fullNameOf } from "./project-access.ts";

/** Passes an initiative's events to its project's GitHub object, if the project is on GitHub. It asks D1 only once. */
export function githubForwarder(scope: Scope) {
  const { env, db, workspaceId } = scope;
  const projectIds = new Map<string, string | null>();

  async function projectOnGitHub(initiativeId: string): Promise<string | null> {
    const project = await db
      .select({ id: projectTable.id, url: projectTable.url })
      .from(initiativeTable)
      .innerJoin(projectTable, eq(projectTable.id, initiativeTable.projectId))
      .where(ownRow(scope, initiativeTable, initiativeId))
      .get();
    return project && fullNameOf(env, project.url) ? project.id : null;
  }

  return async (initiativeId: string, events: readonly InitiativeEvent[]): Promise<void> => {
    if (events.length === 0) return;
    if (!projectIds.has(initiativeId)) projectIds.set(initiativeId, await projectOnGitHub(initiativeId));
    const projectId = projectIds.get(initiativeId);
    if (!projectId) return;
    const types = [...new Set(events.map(({ type }) => type))];
    await callGitHubObject(env, { workspaceId, projectId }, (object) =>
      object.receiveEvents(initiativeId, types),
    ).catch(ignoringDamage);
  };
}
