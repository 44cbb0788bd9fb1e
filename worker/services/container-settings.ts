/** A project's settings for the containers that its runs use. */

import type { ProjectContainer } from "../../core/contracts/containers.ts";
import { DEFAULT_ALLOWED_HOSTS } from "../../core/sandbox/egress.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { readContainerSettings, writeContainerSettings } from "../../durable-objects/sandbox/project-settings.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { projectChanged } from "../../durable-objects/shared/holds.ts";
import type { ParsedBody } from "./caller.ts";

export async function describeProjectContainer(scope: Scope, id: string): Promise<ProjectContainer> {
  await readRow(scope, projectTable, id);
  const { allowedHosts, reuseSetup, snapshot, failedSetup } = await readContainerSettings(scope, id);
  return {
    allowedHosts: allowedHosts ?? [...DEFAULT_ALLOWED_HOSTS],
    usesDefaultHosts: allowedHosts === null,
    reuseSetup,
    savedSetup: snapshot && { savedAt: isoTime(snapshot.at), bytes: snapshot.bytes },
    setupProblem: failedSetup?.problem ?? null,
  };
}

export async function editProjectContainer(
  scope: Scope,
  id: string,
  body: ParsedBody<"PATCH /projects/{id}/container">,
) {
  await readRow(scope, projectTable, id);
  const allowedHosts = body.allowedHosts && [...new Set(body.allowedHosts)];
  const snapshot = body.reuseSetup === false ? null : undefined;
  // A failed setup is forgotten, since its usual cause is a host that was not allowed.
  await writeContainerSettings(scope, id, { allowedHosts, reuseSetup: body.reuseSetup, snapshot, failedSetup: null });
  await projectChanged(scope, id);
  return describeProjectContainer(scope, id);
}

export async function discardSavedSetup(scope: Scope, id: string): Promise<void> {
  await readRow(scope, projectTable, id);
  await writeContainerSettings(scope, id, { snapshot: null, failedSetup: null });
  await projectChanged(scope, id);
}
