import { eventTypes } from "../../core/contracts/webhooks.ts";
import { webhookTable } from "../../core/tables/team.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { callWorkspace } from "../../durable-objects/shared/objects.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows, mapPage, wholeList } from "../services/lists.ts";
import {
  createWebhook,
  deleteWebhook,
  editWebhook,
  pingWebhook,
  presentWebhook,
  redeliver,
} from "../services/webhooks.ts";

export const webhookRoutes = {
  "GET /event-types": async () => wholeList(eventTypes),
  "POST /webhooks": (request) => createWebhook(request, request.body),
  "GET /webhooks": async (request) =>
    mapPage(await listRows(request, webhookTable, request.query, { search: [webhookTable.name] }), presentWebhook),
  "GET /webhooks/{id}": (request) => readRow(request, webhookTable, request.id).then(presentWebhook),
  "PATCH /webhooks/{id}": (request) => editWebhook(request, request.id, request.body),
  "DELETE /webhooks/{id}": (request) => deleteWebhook(request, request.id),

  "POST /webhooks/{id}/deliveries": (request) => pingWebhook(request, request.id),
  "GET /webhooks/{id}/deliveries": async (request) => {
    const { id, workspaceId } = await readRow(request, webhookTable, request.id);
    return callWorkspace(request.env, workspaceId, (workspace) => workspace.readDeliveries(id, request.query));
  },
  "POST /webhooks/{id}/deliveries/{deliveryId}/retry": (request) => redeliver(request, request.id, request.deliveryId),
} satisfies Partial<Handlers>;
