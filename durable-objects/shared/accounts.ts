import { and, asc, eq, lte } from "drizzle-orm";
import { isoTime } from "../../core/tables/columns.ts";
import { type AccountRow, accountTable } from "../../core/tables/workspace.ts";
import type { Scope } from "./database.ts";

export const ACTIVE = { status: "active", exhaustedUntil: null, problem: null } as const;

/** In the order of use. Staying with one account for as long as it serves keeps its prompt cache warm. */
export const selectAccounts = ({ db, workspaceId }: Scope) =>
  db
    .select()
    .from(accountTable)
    .where(eq(accountTable.workspaceId, workspaceId))
    .orderBy(asc(accountTable.createdAt), asc(accountTable.id));

export const isUsable = (account: AccountRow) =>
  account.status === "active" || (account.exhaustedUntil !== null && Date.parse(account.exhaustedUntil) <= Date.now());

export const hasAccount = async (scope: Scope) => (await selectAccounts(scope).limit(1)).length > 0;

/** No timer brings an account back; its status is put right when it is next shown. */
export async function reviveRestedAccounts({ db, workspaceId }: Scope): Promise<void> {
  await db
    .update(accountTable)
    .set(ACTIVE)
    .where(and(eq(accountTable.workspaceId, workspaceId), lte(accountTable.exhaustedUntil, isoTime(Date.now()))));
}

/** For when a person says that they have added credit or mended a key at the provider. */
export async function retryAllAccounts({ db, workspaceId }: Scope): Promise<void> {
  await db.update(accountTable).set(ACTIVE).where(eq(accountTable.workspaceId, workspaceId));
}
