import { and, eq, sql } from "drizzle-orm";
import { type ProjectContainerRow, projectContainerTable as table } from "../../core/tables/containers.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { ownRow, type Scope } from "../shared/database.ts";

type Settings = Omit<ProjectContainerRow, "projectId" | "workspaceId">;

const DEFAULTS: Settings = { allowedHosts: null, reuseSetup: true, snapshot: null, failedSetup: null };

const rowOf = ({ workspaceId }: Scope, projectId: string) =>
  and(eq(table.projectId, projectId), eq(table.workspaceId, workspaceId));

export async function readContainerSettings(scope: Scope, projectId: string): Promise<Settings> {
  return (await scope.db.select().from(table).where(rowOf(scope, projectId)).get()) ?? DEFAULTS;
}

/** False if the project is gone, as it may be by the time that its setup is saved. */
export async function writeContainerSettings(
  scope: Scope,
  projectId: string,
  patch: Partial<Settings>,
): Promise<boolean> {
  const { db } = scope;
  if ((await db.$count(projectTable, ownRow(scope, projectTable, projectId))) === 0) return false;
  await db
    .insert(table)
    .values({ ...patch, projectId, workspaceId: scope.workspaceId })
    .onConflictDoUpdate({ target: table.projectId, set: { ...patch, projectId } });
  return true;
}

/** Leaves alone a newer snapshot that has taken its place. */
export async function discardSnapshot(scope: Scope, projectId: string, snapshotId: string): Promise<void> {
  await scope.db
    .update(table)
    .set({ snapshot: null })
    .where(and(rowOf(scope, projectId), sql`json_extract(${table.snapshot}, '$.id') = ${snapshotId}`));
}
