import { accountTable } from "../../core/tables/workspace.ts";
import { reviveRestedAccounts } from "../../durable-objects/shared/accounts.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import type { Handlers } from "../http/api-request.ts";
import { createAccount, deleteAccount, editAccount } from "../services/accounts.ts";
import { listRows } from "../services/lists.ts";

export const accountRoutes = {
  "POST /accounts": (request) => createAccount(request, request.body),
  "GET /accounts": async (request) => {
    await reviveRestedAccounts(request);
    return listRows(request, accountTable, request.query, { search: [accountTable.name] });
  },
  "GET /accounts/{id}": async (request) => {
    await reviveRestedAccounts(request);
    return readRow(request, accountTable, request.id);
  },
  "PATCH /accounts/{id}": (request) => editAccount(request, request.id, request.body),
  "DELETE /accounts/{id}": (request) => deleteAccount(request, request.id),
} satisfies Partial<Handlers>;
