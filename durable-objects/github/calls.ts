/** Calls to a project's GitHub object. */
import { and, eq } from "drizzle-orm";
import type { InitiativeEvent } from "../../core/contracts/events.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { database } from "../shared/database.ts";
import type { Env } from "../shared/env.ts";
import { type Remote, withRetries } from "../shared/objects.ts";
import type { GitHubObject } from "./object.ts";
import { fullNameOf } from "./project-access.ts";

type ProjectAddress = { workspaceId: string; projectId: string };

export function callGitHubObject<Result>(
  env: Env,
  { workspaceId, projectId }: ProjectAddress,
  call: (stub: Remote<GitHubObject>) => Promise<Result>,
) {
  return withRetries(
    () => env.GITHUB.getByName(`${workspaceId}:${projectId}`) as unknown as Remote<GitHubObject>,
    call,
  );
}

export const eraseGitHubObject = (env: Env, project: ProjectAddress) =>
  callGitHubObject(env, project, (object) => object.erase());

/** Passes a workspace's events on to the projects that are on GitHub. An initiative elsewhere costs one query in all. */
export function githubForwarder(env: Env, workspaceId: string) {
  const projectIds = new Map<string, string | null>();

  async function projectOnGitHub(initiativeId: string): Promise<string | null> {
    const project = await database(env)
      .select({ id: projectTable.id, url: projectTable.url })
      .from(initiativeTable)
      .innerJoin(projectTable, eq(projectTable.id, initiativeTable.projectId))
      .where(and(eq(initiativeTable.id, initiativeId), eq(initiativeTable.workspaceId, workspaceId)))
      .get();
    return project && fullNameOf(env, project.url) ? project.id : null;
  }

  return async (initiativeId: string, events: readonly InitiativeEvent[]): Promise<void> => {
    if (events.length === 0) return;
    if (!projectIds.has(initiativeId)) projectIds.set(initiativeId, await projectOnGitHub(initiativeId));
    const projectId = projectIds.get(initiativeId);
    if (!projectId) return;
    const types = [...new Set(events.map(({ type }) => type))];
    await callGitHubObject(env, { workspaceId, projectId }, (object) => object.hear(initiativeId, types));
  };
}
