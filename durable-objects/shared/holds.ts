/** Tells initiatives on hold that what they wait for may have changed. */

import { and, eq, isNotNull } from "drizzle-orm";
import type { ModelHold } from "../../core/contracts/initiative.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { ignoringDamage } from "./damage.ts";
import { type Scope, selectRows } from "./database.ts";
import { announce, sendAction } from "./objects.ts";
import { restartOutdatedMerges } from "./verify-settings.ts";

export async function releaseModelHolds(scope: Scope, reasons: ModelHold["reason"][]): Promise<void> {
  for (const initiative of await selectRows(scope, initiativeTable, isNotNull(initiativeTable.modelHold)))
    await sendAction(scope.env, initiative, "releaseModels", { reasons }, { awaitRows: true }).catch(ignoringDamage);
}

export async function releaseProjectHolds(scope: Scope, projectId: string): Promise<void> {
  const held = and(eq(initiativeTable.projectId, projectId), isNotNull(initiativeTable.projectHold));
  for (const initiative of await selectRows(scope, initiativeTable, held))
    await sendAction(scope.env, initiative, "releaseProject", undefined, { awaitRows: true }).catch(ignoringDamage);
}

/** Call this after every change to a project or to what belongs to it, since any of them may be the awaited remedy. */
export async function projectChanged(scope: Scope, projectId: string): Promise<void> {
  await restartOutdatedMerges(scope, projectId);
  await releaseProjectHolds(scope, projectId);
  await announce(scope, "project:updated");
}

/** Another profile may name a model that has a price, or a harness that needs no account. */
export const profileChanged = (scope: Scope) => releaseModelHolds(scope, ["unpriced_model", "no_account"]);
