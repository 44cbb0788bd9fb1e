import { accountTable } from "../../core/tables/workspace.ts";
import { ACTIVE, reviveRestedAccounts } from "../../durable-objects/shared/accounts.ts";
import { seal } from "../../durable-objects/shared/crypto.ts";
import { ownRow, readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { releaseModelHolds } from "../../durable-objects/shared/holds.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows } from "../http/lists.ts";

async function accountsChanged(scope: Scope): Promise<void> {
  await releaseModelHolds(scope, ["no_account", "rate_limited", "overloaded"]);
  await announce(scope, "account:updated");
}

export const accountRoutes = {
  "POST /accounts": async (request) => {
    const { apiKey, ...fields } = request.body;
    if (fields.baseUrl) checkOutboundUrl(request.env, fields.baseUrl, "baseUrl");
    const values = { ...fields, ...ACTIVE, workspaceId: request.workspaceId, sealedKey: await seal(request, apiKey) };
    const row = await request.db.insert(accountTable).values(values).returning().get();
    await accountsChanged(request);
    return row;
  },

  "GET /accounts": async (request) => {
    await reviveRestedAccounts(request);
    return listRows(request, accountTable, request.query, { search: [accountTable.name] });
  },

  "GET /accounts/{id}": async (request) => {
    await reviveRestedAccounts(request);
    return readRow(request, accountTable, request.id);
  },

  "PATCH /accounts/{id}": async (request) => {
    const { apiKey, ...fields } = request.body;
    const { id } = await readRow(request, accountTable, request.id);
    if (fields.baseUrl) checkOutboundUrl(request.env, fields.baseUrl, "baseUrl");
    const sealedKey = apiKey && (await seal(request, apiKey));
    const row = await request.db
      .update(accountTable)
      .set({ ...fields, ...ACTIVE, sealedKey })
      .where(ownRow(request, accountTable, id))
      .returning()
      .get();
    await accountsChanged(request);
    return row;
  },

  "DELETE /accounts/{id}": async (request) => {
    const { id } = await readRow(request, accountTable, request.id);
    await request.db.delete(accountTable).where(ownRow(request, accountTable, id));
    await accountsChanged(request);
  },
} satisfies Partial<Handlers>;
