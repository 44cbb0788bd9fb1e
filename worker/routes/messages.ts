import { not } from "drizzle-orm";
import { messageTable } from "../../core/tables/replicated.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, sendById } from "../http/api-request.ts";
import { respondToItem } from "../services/initiatives.ts";
import { listRows } from "../services/lists.ts";
import { isOpenItem } from "../services/workspace.ts";

export const messageRoutes = {
  "GET /messages": (request) => {
    const { open } = request.query;
    const where = open === undefined ? undefined : open ? isOpenItem : not(isOpenItem);
    return listRows(request, messageTable, request.query, { search: [messageTable.title], where });
  },
  "GET /messages/{id}": (request) => readRow(request, messageTable, request.id),
  "POST /messages/{id}/read": sendById(messageTable, "readItem"),

  "POST /messages/{id}/response": (request) => respondToItem(request, request.id, request.body),
} satisfies Partial<Handlers>;
