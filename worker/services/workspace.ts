/** The workspace's settings, its summary, and its deletion. */

import { eq, inArray } from "drizzle-orm";
import { invalid } from "../../core/errors.ts";
import { agentTable, initiativeTable, messageTable } from "../../core/tables/replicated.ts";
import { projectTable, workspaceTable } from "../../core/tables/workspace.ts";
import { isUsable, selectAccounts } from "../../durable-objects/shared/accounts.ts";
import { countRows, readWorkspace, type Scope } from "../../durable-objects/shared/database.ts";
import { profileChanged, releaseModelHolds } from "../../durable-objects/shared/holds.ts";
import { announce, callWorkspace } from "../../durable-objects/shared/objects.ts";
import type { ParsedBody } from "./caller.ts";
import { checkProfileChoice } from "./profiles.ts";

export const isOpenItem = inArray(messageTable.status, ["pending", "read"]);

export const overviewOf = ({ env, workspaceId }: Scope) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.overview());

export async function describeWorkspace(scope: Scope) {
  const [row, overview] = await Promise.all([readWorkspace(scope.db, scope.workspaceId), overviewOf(scope)]);
  return { ...row, ...overview };
}

export async function editWorkspace(scope: Scope, body: ParsedBody<"PATCH /workspace">) {
  await checkProfileChoice(scope, body);
  const patch = { ...body, id: scope.workspaceId };
  await scope.db.update(workspaceTable).set(patch).where(eq(workspaceTable.id, patch.id));
  if (body.monthlyBudgetUsd !== undefined) await releaseModelHolds(scope, ["workspace_budget", "unpriced_model"]);
  if (body.profileId !== undefined) await profileChanged(scope);
  await announce(scope, "workspace:updated");
  return describeWorkspace(scope);
}

export async function deleteWorkspace({ env, db, workspaceId }: Scope, confirmedName: string): Promise<void> {
  const { name } = await readWorkspace(db, workspaceId);
  if (confirmedName !== name) throw invalid(`To delete this workspace, confirm with its name, "${name}".`);
  await callWorkspace(env, workspaceId, (workspace) => workspace.erase());
}

export async function readStatus(scope: Scope) {
  // This is read first, so that a client which follows events from `lastEventSeq` misses no change to the counts.
  const workspace = await describeWorkspace(scope);
  const [activeInitiatives, runningAgents, pendingMessages, projects, accounts] = await Promise.all([
    countRows(scope, initiativeTable, eq(initiativeTable.status, "active")),
    countRows(scope, agentTable, eq(agentTable.status, "running")),
    countRows(scope, messageTable, isOpenItem),
    countRows(scope, projectTable),
    selectAccounts(scope),
  ]);
  const counts = { activeInitiatives, runningAgents, pendingMessages, projects };
  const { runners, lastEventSeq } = workspace;
  return { workspace, runners, lastEventSeq, ...counts, usableAccounts: accounts.filter(isUsable).length };
}
