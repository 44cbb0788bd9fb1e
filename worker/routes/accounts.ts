import { accountTable } from "../../core/tables/workspace.ts";
import { reviveRestedAccounts } from "../../durable-objects/shared/accounts.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import type { Handlers } from "../http/api-request.ts";
import { createAccount, deleteAccount, editAccount, withFingerprint } from "../services/accounts.ts";
import { listRows } from "../services/lists.ts";

export const accountRoutes = {
  "POST /accounts": async (request) => withFingerprint(request, await createAccount(request, request.body)),
  "GET /accounts": async (request) => {
    await reviveRestedAccounts(request);
    const page = await listRows(request, accountTable, request.query, { search: [accountTable.name] });
    return { ...page, items: await Promise.all(page.items.map((row) => withFingerprint(request, row))) };
  },
  "GET /accounts/{id}": async (request) => {
    await reviveRestedAccounts(request);
    return withFingerprint(request, await readRow(request, accountTable, request.id));
  },
  "PATCH /accounts/{id}": async (request) =>
    withFingerprint(request, await editAccount(request, request.id, request.body)),
  "DELETE /accounts/{id}": (request) => deleteAccount(request, request.id),
} satisfies Partial<Handlers>;
