/** Adds, edits and removes the workspace's model keys. */

import { KEY_FINGERPRINT_LENGTH } from "../../core/contracts/workspace.ts";
import { type AccountRow, accountTable } from "../../core/tables/workspace.ts";
import { ACTIVE } from "../../durable-objects/shared/accounts.ts";
import { seal, sha256, unseal } from "../../durable-objects/shared/crypto.ts";
import { deleteRow, insertRow, type Scope, updateRow } from "../../durable-objects/shared/database.ts";
import { releaseModelHolds } from "../../durable-objects/shared/holds.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Caller, ParsedBody } from "./caller.ts";

async function accountsChanged(scope: Scope): Promise<void> {
  await releaseModelHolds(scope, ["no_account", "rate_limited", "overloaded"]);
  await announce(scope, "account:updated");
}

export async function createAccount(caller: Caller, { apiKey, ...fields }: ParsedBody<"POST /accounts">) {
  if (fields.baseUrl) checkOutboundUrl(caller.env, fields.baseUrl, "baseUrl");
  const sealedKey = await seal(caller, apiKey);
  const row = await insertRow(caller, accountTable, { ...fields, ...ACTIVE, id: caller.createdId, sealedKey });
  await accountsChanged(caller);
  return row;
}

export async function editAccount(scope: Scope, id: string, { apiKey, ...fields }: ParsedBody<"PATCH /accounts/{id}">) {
  if (fields.baseUrl) checkOutboundUrl(scope.env, fields.baseUrl, "baseUrl");
  const sealedKey = apiKey && (await seal(scope, apiKey));
  const row = await updateRow(scope, accountTable, id, { ...fields, ...ACTIVE, sealedKey });
  await accountsChanged(scope);
  return row;
}

export async function deleteAccount(scope: Scope, id: string): Promise<void> {
  await deleteRow(scope, accountTable, id);
  await accountsChanged(scope);
}

/** An account whose key no longer opens has no fingerprint, but is still shown so that it can be mended or removed. */
export async function withFingerprint(scope: Scope, account: AccountRow) {
  const digest = await unseal(scope, account.sealedKey).then(sha256, () => null);
  return { ...account, keyFingerprint: digest?.slice(0, KEY_FINGERPRINT_LENGTH) ?? null };
}
