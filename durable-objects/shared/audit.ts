import { eq, inArray, lt } from "drizzle-orm";
import type { SQLiteUpdateSetSource } from "drizzle-orm/sqlite-core";
import { isRefusal } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { auditTable } from "../../core/tables/team.ts";
import { ownRows, type Scope } from "./database.ts";
import { auditRetentionMs } from "./settings.ts";

const MAX_PRUNED_AT_ONCE = 200;

/** Each new entry removes some that have expired, so the log needs no timer and no request pays for a long backlog. */
function deleteOldEntries(scope: Scope) {
  const isOld = ownRows(
    scope,
    auditTable,
    lt(auditTable.createdAt, isoTime(Math.max(0, Date.now() - auditRetentionMs(scope.env)))),
  );
  const oldest = scope.db.select({ id: auditTable.id }).from(auditTable).where(isOld).limit(MAX_PRUNED_AT_ONCE);
  return scope.db.delete(auditTable).where(inArray(auditTable.id, oldest));
}

/** Writes the entry before the change, so that nothing changes unrecorded, and removes it if the change is refused. */
export async function withAuditEntry<Result>(
  scope: Scope,
  entry: typeof auditTable.$inferInsert & { id: string },
  change: () => Promise<Result>,
  outcomeOf: (result: Result) => SQLiteUpdateSetSource<typeof auditTable>,
): Promise<Result> {
  const { db } = scope;
  const thisEntry = eq(auditTable.id, entry.id);
  await db.batch([db.insert(auditTable).values(entry).onConflictDoNothing(), deleteOldEntries(scope)]);
  const result = await change().catch(async (error: unknown) => {
    if (isRefusal(error)) await db.delete(auditTable).where(thisEntry);
    throw error;
  });
  const finish = db.update(auditTable).set(outcomeOf(result)).where(thisEntry);
  // The change has been made, and an error now would have the caller make it twice.
  await finish.catch(() => {});
  return result;
}
