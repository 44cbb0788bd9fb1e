/** Deleting a workspace. Each step may be repeated, and the alarm repeats them until all are done. */
import { getTableName } from "drizzle-orm";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import { builtInOwnerId } from "../../core/tables/team.ts";
import { erasureTable } from "../../core/tables/team-object.ts";
import { eraseGitHubObject } from "../github/calls.ts";
import { deletePrefix } from "../shared/artifacts.ts";
import type { Env } from "../shared/env.ts";
import { callInitiative } from "../shared/objects.ts";
import { findTables, inD1, inObject, quoted, rowsOfWorkspace } from "../shared/sql-tables.ts";

type Workspace = { env: Env; workspaceId: string; store: WorkspaceStore; storage: DurableObjectStorage };

export async function lockEveryoneOut({ env: { DB }, workspaceId }: Workspace): Promise<void> {
  const remove = (table: string) => DB.prepare(`DELETE FROM ${table} WHERE workspace_id = ?`).bind(workspaceId);
  await DB.batch(["token", "member", "invitation"].map(remove));
}

/** The workspace's object also knows those that were deleted earlier, and those that D1 has yet to hear of. */
async function eraseInitiatives({ env, workspaceId, store }: Workspace): Promise<void> {
  const run = inD1(env.DB);
  const inDatabase = await run(
    "SELECT id FROM initiative WHERE workspace_id = ?1 UNION SELECT initiative_id FROM branch_claim WHERE workspace_id = ?1",
    workspaceId,
  );
  for (const initiativeId of new Set([...inDatabase, ...store.demand.find({})].map(({ id }) => String(id)))) {
    await callInitiative(env, { workspaceId, initiativeId }, (initiative) => initiative.erase());
    await run("DELETE FROM replica_fence WHERE initiative_id = ?", initiativeId);
    store.demand.delete({ id: initiativeId });
  }
}

async function eraseProjectObjects({ env, workspaceId }: Workspace): Promise<void> {
  for (const { id } of await inD1(env.DB)("SELECT id FROM project WHERE workspace_id = ?", workspaceId))
    await eraseGitHubObject(env, { workspaceId, projectId: String(id) });
}

async function eraseRows({ env: { DB }, workspaceId }: Workspace): Promise<void> {
  // A table that is found through its parent goes before that parent.
  const tables = (await findTables(inD1(DB))).sort(
    (a, b) =>
      Number(a.name === "workspace" || a.columns.includes("workspace_id")) -
      Number(b.name === "workspace" || b.columns.includes("workspace_id")),
  );
  const deletions = tables.flatMap((table) => {
    const filter = rowsOfWorkspace(table, workspaceId);
    return filter ? [DB.prepare(`DELETE FROM ${quoted(table.name)} WHERE ${filter.where}`).bind(filter.value)] : [];
  });
  await DB.batch([
    DB.prepare("PRAGMA defer_foreign_keys = on"),
    ...deletions,
    DB.prepare("DELETE FROM user WHERE id = ?").bind(builtInOwnerId(workspaceId)),
  ]);
}

/** Leaves only the note that the deletion is under way. */
export async function eraseContents(workspace: Workspace): Promise<void> {
  await eraseInitiatives(workspace);
  await eraseProjectObjects(workspace);
  await deletePrefix(workspace.env.ARTIFACTS, `${workspace.workspaceId}/`);
  await eraseRows(workspace);
  const run = inObject(workspace.storage);
  for (const { name } of await findTables(run))
    if (name !== getTableName(erasureTable)) await run(`DELETE FROM ${quoted(name)}`);
}
