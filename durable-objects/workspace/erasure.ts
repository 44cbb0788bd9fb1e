/** Deleting a workspace. Each step may be repeated, and the alarm repeats them until all are done. */

import { getTableName } from "drizzle-orm";
import { isContainerSlot } from "../../core/sandbox/slots.ts";
import { ONLY_ROW } from "../../core/tables/store.ts";
import { builtInOwnerId } from "../../core/tables/team.ts";
import { erasureTable } from "../../core/tables/team-object.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { retryAt, tryJob } from "../base/alarm.ts";
import { serially } from "../base/serial.ts";
import { deletePrefix } from "../shared/artifacts.ts";
import { ignoringDamage } from "../shared/damage.ts";
import { selectRows } from "../shared/database.ts";
import { callGitHubObject, callInitiative } from "../shared/objects.ts";
import { findTables, inD1, inObject, quoted, rowsOfWorkspace } from "../shared/sql-tables.ts";
import type { WorkspaceContext } from "./context.ts";

export async function eraseInitiative({ env, workspaceId, store }: WorkspaceContext, initiativeId: string) {
  await callInitiative(env, { workspaceId, initiativeId }, (initiative) => initiative.erase()).catch(ignoringDamage);
  await inD1(env.DB)("DELETE FROM replica_fence WHERE initiative_id = ?", initiativeId);
  store.demand.delete({ id: initiativeId });
}

/** Erases the initiatives in D1 and those in the `demand` table, which also has deleted and very new ones. */
async function eraseInitiatives(workspace: WorkspaceContext): Promise<void> {
  const inDatabase = await inD1(workspace.env.DB)(
    "SELECT id FROM initiative WHERE workspace_id = ?1 UNION SELECT initiative_id FROM branch_claim WHERE workspace_id = ?1",
    workspace.workspaceId,
  );
  for (const id of new Set([...inDatabase, ...workspace.store.demand.find({})].map(({ id }) => String(id))))
    await eraseInitiative(workspace, id);
}

async function eraseRows({ env: { DB }, workspaceId }: WorkspaceContext): Promise<void> {
  // Tables without a `workspace_id` go first, since their rows are found through their parents' rows.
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

/** Empties every store, except for the row that says that the deletion is under way. */
async function eraseContents(workspace: WorkspaceContext, pokeContainer: (runId: string) => void): Promise<void> {
  const { env, workspaceId } = workspace;
  await eraseInitiatives(workspace);
  for (const slot of workspace.store.slot.find({})) if (isContainerSlot(slot) && slot.runId) pokeContainer(slot.runId);
  for (const { id: projectId } of await selectRows(workspace, projectTable))
    await callGitHubObject(env, { workspaceId, projectId }, (object) => object.erase()).catch(ignoringDamage);
  await deletePrefix(env.ARTIFACTS, `${workspaceId}/`);
  await eraseRows(workspace);
  // A request that was let in before the deletion may have made another initiative meanwhile.
  await eraseInitiatives(workspace);
  const run = inObject(workspace.storage);
  for (const { name } of await findTables(run))
    if (name !== getTableName(erasureTable)) await run(`DELETE FROM ${quoted(name)}`);
}

/** Makes the function that deletes the workspace. Once it has been called, the alarm calls it until nothing is left. */
export function workspaceEraser(
  workspace: WorkspaceContext,
  closeAllStreams: () => Promise<void>,
  pokeContainer: (runId: string) => void,
) {
  const { env, workspaceId, store, log, rearm } = workspace;
  const remove = (table: string) => env.DB.prepare(`DELETE FROM ${table} WHERE workspace_id = ?`).bind(workspaceId);
  const pass = serially(async () => {
    if (!store.erasure.get(ONLY_ROW)) return;
    await env.DB.batch(["token", "member", "invitation"].map(remove));
    store.subscription.delete({});
    await closeAllStreams();
    if (await tryJob(log, "Deleting the workspace failed", () => eraseContents(workspace, pokeContainer)))
      store.erasure.delete({});
    rearm();
  });
  return () => {
    store.erasure.put({ id: ONLY_ROW, dueAt: retryAt(3) });
    rearm();
    return pass();
  };
}
