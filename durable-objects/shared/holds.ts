/** Tells initiatives on hold that what they wait for may have changed. */
import { and, eq, isNotNull, type SQL } from "drizzle-orm";
import type { ModelHold } from "../../core/contracts/initiative.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import type { Scope } from "./database.ts";
import { sendAction } from "./objects.ts";

async function addressesOf({ db, workspaceId }: Scope, held: SQL | undefined) {
  const where = and(eq(initiativeTable.workspaceId, workspaceId), held);
  const rows = await db.select({ initiativeId: initiativeTable.id }).from(initiativeTable).where(where);
  return rows.map(({ initiativeId }) => ({ workspaceId, initiativeId }));
}

export async function releaseModelHolds(scope: Scope, reasons: ModelHold["reason"][]): Promise<void> {
  for (const address of await addressesOf(scope, isNotNull(initiativeTable.modelHold))) {
    await sendAction(scope.env, address, "releaseModels", { reasons }, { awaitRows: true });
  }
}

export async function releaseProjectHolds(scope: Scope, projectId: string): Promise<void> {
  const held = and(eq(initiativeTable.projectId, projectId), isNotNull(initiativeTable.projectHold));
  for (const address of await addressesOf(scope, held)) {
    await sendAction(scope.env, address, "releaseProject", undefined, { awaitRows: true });
  }
}
