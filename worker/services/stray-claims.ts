import { and, eq, isNull } from "drizzle-orm";
import { AppError } from "../../core/errors.ts";
import { timeOfId } from "../../core/tables/columns.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { branchClaimTable as claims } from "../../core/tables/workspace.ts";
import type { Scope } from "./database.ts";
import { sendAction } from "./objects.ts";

/** Until then, the request that made a claim may still be creating its initiative. */
const CREATION_MS = 60_000;

/** Removes a project's branch claims whose initiatives never came to be. Only their objects know: D1 may be behind. */
export async function dropStrayClaims({ env, db, workspaceId }: Scope, projectId: string): Promise<void> {
  const unlisted = await db
    .select({ initiativeId: claims.initiativeId })
    .from(claims)
    .leftJoin(initiativeTable, eq(initiativeTable.id, claims.initiativeId))
    .where(and(eq(claims.projectId, projectId), isNull(initiativeTable.id)));
  for (const { initiativeId } of unlisted) {
    if (timeOfId(initiativeId) > Date.now() - CREATION_MS) continue;
    await sendAction(env, { workspaceId, initiativeId }, "phaseQueue", undefined).catch(async (error: unknown) => {
      if (!(error instanceof AppError && error.code === "NOT_FOUND")) throw error;
      await db.delete(claims).where(eq(claims.initiativeId, initiativeId));
    });
  }
}
