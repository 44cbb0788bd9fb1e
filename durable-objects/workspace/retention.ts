import { and, eq, lt, ne } from "drizzle-orm";
import { isoTime } from "../../core/tables/columns.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { DAY_MS } from "../../core/time.ts";
import { database, readWorkspace } from "../shared/database.ts";
import type { Env } from "../shared/env.ts";
import { sendAction } from "../shared/objects.ts";

const INITIATIVES_PER_SWEEP = 100;

/** Prunes the output of initiatives finished longer ago than the retention period. Returns when to look again. */
export async function sweepOldOutput(env: Env, workspaceId: string): Promise<number | undefined> {
  const db = database(env);
  const { outputRetentionDays } = await readWorkspace(db, workspaceId);
  if (outputRetentionDays === null) return undefined;
  const old = await db
    .select({ initiativeId: initiativeTable.id })
    .from(initiativeTable)
    .where(
      and(
        eq(initiativeTable.workspaceId, workspaceId),
        ne(initiativeTable.status, "active"),
        eq(initiativeTable.outputPruned, false),
        lt(initiativeTable.updatedAt, isoTime(Date.now() - outputRetentionDays * DAY_MS)),
      ),
    )
    .limit(INITIATIVES_PER_SWEEP);
  for (const { initiativeId } of old)
    await sendAction(env, { workspaceId, initiativeId }, "pruneOutput", undefined, { awaitRows: true });
  return Date.now() + (old.length === INITIATIVES_PER_SWEEP ? 60_000 : DAY_MS);
}
