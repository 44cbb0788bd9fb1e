import type { ProjectContainer } from "../../core/contracts/containers.ts";
import { DEFAULT_ALLOWED_HOSTS } from "../../core/sandbox/egress.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { readContainerSettings, writeContainerSettings } from "../../durable-objects/sandbox/project-settings.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { releaseProjectHolds } from "../../durable-objects/shared/holds.ts";
import { announce, callWorkspace, unwrap } from "../../durable-objects/shared/objects.ts";
import type { Handlers } from "../http/api-request.ts";

async function describeProject(request: Scope & { id: string }): Promise<ProjectContainer> {
  await readRow(request, projectTable, request.id);
  const { allowedHosts, reuseSetup, snapshot, failedSetup } = await readContainerSettings(request, request.id);
  return {
    allowedHosts: allowedHosts ?? [...DEFAULT_ALLOWED_HOSTS],
    usesDefaultHosts: allowedHosts === null,
    reuseSetup,
    savedSetup: snapshot && { savedAt: isoTime(snapshot.at), bytes: snapshot.bytes },
    setupProblem: failedSetup?.problem ?? null,
  };
}

export const containerRoutes = {
  "GET /containers": ({ env, workspaceId }) => callWorkspace(env, workspaceId, (workspace) => workspace.containers()),

  "PATCH /containers": ({ env, workspaceId, body }) =>
    callWorkspace(env, workspaceId, (workspace) => workspace.editContainers(body)).then(unwrap),

  "GET /projects/{id}/container": describeProject,

  "PATCH /projects/{id}/container": async (request) => {
    const { id, body } = request;
    await readRow(request, projectTable, id);
    await writeContainerSettings(request, id, {
      allowedHosts: body.allowedHosts && [...new Set(body.allowedHosts)],
      reuseSetup: body.reuseSetup,
      snapshot: body.reuseSetup === false ? null : undefined,
      // A host that was missing is the usual cause.
      failedSetup: null,
    });
    await releaseProjectHolds(request, id);
    await announce(request, "project:updated");
    return describeProject(request);
  },

  "DELETE /projects/{id}/container/saved-setup": async (request) => {
    await readRow(request, projectTable, request.id);
    await writeContainerSettings(request, request.id, { snapshot: null, failedSetup: null });
    await announce(request, "project:updated");
  },
} satisfies Partial<Handlers>;
