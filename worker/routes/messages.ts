import { inArray, not } from "drizzle-orm";
import { messageTable } from "../../core/tables/replicated.ts";
import { retryAllAccounts } from "../../durable-objects/shared/accounts.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { type Handlers, sendById } from "../http/api-request.ts";
import { listRows } from "../http/lists.ts";

export const isOpenMessage = inArray(messageTable.status, ["pending", "read"]);

export const messageRoutes = {
  "GET /messages": (request) => {
    const { open } = request.query;
    const where = open === undefined ? undefined : open ? isOpenMessage : not(isOpenMessage);
    return listRows(request, messageTable, request.query, { search: [messageTable.title], where });
  },
  "GET /messages/{id}": (request) => readRow(request, messageTable, request.id),
  "POST /messages/{id}/read": sendById(messageTable, "readMessage"),

  "POST /messages/{id}/response": async (request) => {
    const { topic, status } = await readRow(request, messageTable, request.id);
    if (topic === "account" && status !== "responded" && request.body.response.trim().toLowerCase() === "retry") {
      await retryAllAccounts(request);
      await announce(request, "account:updated");
    }
    return sendById(messageTable, "respondToMessage")(request);
  },
} satisfies Partial<Handlers>;
