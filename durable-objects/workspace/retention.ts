import { and, eq, lt, ne } from "drizzle-orm";
import { isoTime } from "../../core/tables/columns.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { ONLY_ROW } from "../../core/tables/store.ts";
import { DAY_MS } from "../../core/time.ts";
import { retryAt, tryJob } from "../base/alarm.ts";
import { ignoringDamage } from "../shared/damage.ts";
import { readWorkspace, selectRows } from "../shared/database.ts";
import { sendAction } from "../shared/objects.ts";
import type { WorkspaceContext } from "./context.ts";

const INITIATIVES_PER_SWEEP = 100;

/** Prunes the output of initiatives finished longer ago than the retention period. Returns when to look again. */
async function sweepOldOutput(workspace: WorkspaceContext): Promise<number | undefined> {
  const { env, db, workspaceId } = workspace;
  const { outputRetentionDays } = await readWorkspace(db, workspaceId);
  if (outputRetentionDays === null) return undefined;
  const { status, outputPruned, updatedAt } = initiativeTable;
  const cutOff = isoTime(Date.now() - outputRetentionDays * DAY_MS);
  const isOld = and(ne(status, "active"), eq(outputPruned, false), lt(updatedAt, cutOff));
  const old = await selectRows(workspace, initiativeTable, isOld).limit(INITIATIVES_PER_SWEEP);
  for (const { id: initiativeId } of old)
    await sendAction(env, { workspaceId, initiativeId }, "pruneOutput", undefined, { awaitRows: true }).catch(
      ignoringDamage,
    );
  return Date.now() + (old.length === INITIATIVES_PER_SWEEP ? 60_000 : DAY_MS);
}

export async function sweepIfDue(workspace: WorkspaceContext): Promise<void> {
  const { sweep } = workspace.store;
  if ((sweep.get(ONLY_ROW)?.dueAt ?? Number.POSITIVE_INFINITY) > Date.now()) return;
  const retryDueAt = retryAt(5);
  sweep.put({ id: ONLY_ROW, dueAt: retryDueAt });
  await tryJob(workspace.log, "Removing old output failed", async () => {
    const dueAt = await sweepOldOutput(workspace);
    // The retention period changed during this sweep, which asked for another.
    if (sweep.get(ONLY_ROW)?.dueAt !== retryDueAt) return;
    if (dueAt) sweep.put({ id: ONLY_ROW, dueAt });
    else sweep.delete({});
  });
}
