import { eq } from "drizzle-orm";
import type { SQLiteUpdateSetSource } from "drizzle-orm/sqlite-core";
import { isRefusal } from "../../core/errors.ts";
import { auditTable } from "../../core/tables/team.ts";
import type { Database } from "./database.ts";

/** Writes the entry before the change, so that nothing changes unrecorded, and removes it if the change is refused. */
export async function withAuditEntry<Result>(
  db: Database,
  entry: typeof auditTable.$inferInsert & { id: string },
  change: () => Promise<Result>,
  outcomeOf: (result: Result) => SQLiteUpdateSetSource<typeof auditTable>,
): Promise<Result> {
  const thisEntry = eq(auditTable.id, entry.id);
  await db.insert(auditTable).values(entry).onConflictDoNothing();
  const result = await change().catch(async (error: unknown) => {
    if (isRefusal(error)) await db.delete(auditTable).where(thisEntry);
    throw error;
  });
  const finish = db.update(auditTable).set(outcomeOf(result)).where(thisEntry);
  // The change has been made, and an error now would have the caller make it twice.
  await finish.catch(() => {});
  return result;
}
