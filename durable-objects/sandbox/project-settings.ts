import { and, eq, sql } from "drizzle-orm";
import { type ProjectContainerRow, projectContainerTable as table } from "../../core/tables/containers.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { findRow, ownRows, type Scope } from "../shared/database.ts";

type Settings = Omit<ProjectContainerRow, "projectId" | "workspaceId">;

const DEFAULTS: Settings = { allowedHosts: null, reuseSetup: true, snapshot: null, failedSetup: null };

const rowOf = (scope: Scope, projectId: string) => ownRows(scope, table, eq(table.projectId, projectId));

export async function readContainerSettings(scope: Scope, projectId: string): Promise<Settings> {
  return (await scope.db.select().from(table).where(rowOf(scope, projectId)).get()) ?? DEFAULTS;
}

/** Returns false if the project is gone, which can happen while a container is still running its setup. */
export async function writeContainerSettings(
  scope: Scope,
  projectId: string,
  patch: Partial<Settings>,
): Promise<boolean> {
  if (!(await findRow(scope, projectTable, projectId))) return false;
  await scope.db
    .insert(table)
    .values({ ...patch, projectId, workspaceId: scope.workspaceId })
    .onConflictDoUpdate({ target: table.projectId, set: { ...patch, projectId } });
  return true;
}

/** Forgets the snapshot with this id. If a newer one has replaced it, that one is kept. */
export async function discardSnapshot(scope: Scope, projectId: string, snapshotId: string): Promise<void> {
  await scope.db
    .update(table)
    .set({ snapshot: null })
    .where(and(rowOf(scope, projectId), sql`json_extract(${table.snapshot}, '$.id') = ${snapshotId}`));
}
