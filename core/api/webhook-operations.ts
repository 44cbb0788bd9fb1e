import { z } from "zod";
import { listQuery, pageOf } from "../contracts/common.ts";
import {
  createWebhookSchema,
  deliverySchema,
  deliveryStatuses,
  eventTypes,
  newWebhookSchema,
  updateWebhookSchema,
  webhookSchema,
} from "../contracts/webhooks.ts";
import { creation, listing, type Operations } from "./operation.ts";

const scope = "admin";

export const webhookOperations = {
  "GET /event-types": { summary: "List the events that a webhook can be sent", response: pageOf(z.enum(eventTypes)) },
  "POST /webhooks": { ...creation("Add a webhook", createWebhookSchema, newWebhookSchema), scope },
  "GET /webhooks": { ...listing("List webhooks", webhookSchema, listQuery(["createdAt", "name"], {})), scope },
  "GET /webhooks/{id}": { summary: "Read a webhook", response: webhookSchema, scope },
  "PATCH /webhooks/{id}": { summary: "Change a webhook", body: updateWebhookSchema, response: webhookSchema, scope },
  "DELETE /webhooks/{id}": { summary: "Remove a webhook and its deliveries", scope },
  "POST /webhooks/{id}/deliveries": {
    summary: "Send a webhook a test",
    response: deliverySchema,
    created: true,
    scope,
  },
  "GET /webhooks/{id}/deliveries": {
    summary: "List a webhook's latest deliveries, by default the newest first",
    query: listQuery(["createdAt"], { status: z.enum(deliveryStatuses).optional() }).omit({ q: true }),
    response: pageOf(deliverySchema),
    scope,
  },
  "POST /webhooks/{id}/deliveries/{deliveryId}/retry": {
    summary: "Send a delivery again now",
    response: deliverySchema,
    scope,
  },
} as const satisfies Operations;
