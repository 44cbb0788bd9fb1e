import { lte } from "drizzle-orm";
import { isoTime } from "../../core/tables/columns.ts";
import { type AccountRow, accountTable } from "../../core/tables/workspace.ts";
import { ownRows, type Scope, selectRows } from "./database.ts";
import { announce } from "./objects.ts";

export const ACTIVE = { status: "active", exhaustedUntil: null, problem: null } as const;

/** The accounts in the order in which they are tried. Staying with one keeps its prompt cache warm. */
export const selectAccounts = (scope: Scope) =>
  selectRows(scope, accountTable).orderBy(accountTable.createdAt, accountTable.id);

export const isUsable = (account: AccountRow) =>
  account.status === "active" || (account.exhaustedUntil !== null && Date.parse(account.exhaustedUntil) <= Date.now());

export const hasAccount = async (scope: Scope) => (await selectAccounts(scope).limit(1)).length > 0;

/** Marks accounts whose rate limit has passed as active. No timer does this, so call it before showing accounts. */
export async function reviveRestedAccounts(scope: Scope): Promise<void> {
  const isRested = ownRows(scope, accountTable, lte(accountTable.exhaustedUntil, isoTime(Date.now())));
  await scope.db.update(accountTable).set(ACTIVE).where(isRested);
}

/** Marks every account as active, for when a person has added credit or mended a key at the provider. */
export async function retryAllAccounts(scope: Scope): Promise<void> {
  await scope.db.update(accountTable).set(ACTIVE).where(ownRows(scope, accountTable));
  await announce(scope, "account:updated");
}
