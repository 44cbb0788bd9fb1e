/** What a workspace's Durable Object keeps about its people and its webhooks. */
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { EventType, InitiativeEvent } from "../contracts/events.ts";
import { deliveryStatuses } from "../contracts/webhooks.ts";
import { count, json, primaryId } from "./columns.ts";

/** Records in which objects each token or session has opened a stream, so that revoking it wakes only those. */
export const streamHolderTable = sqliteTable(
  "stream_holder",
  {
    id: primaryId(),
    credentialId: text().notNull(),
    userId: text().notNull(),
    /** Null for the workspace's own object. */
    initiativeId: text(),
    closeAt: integer(),
  },
  (table) => [index("stream_holder_due").on(table.closeAt)],
);

/** A copy of what a webhook listens for, so that an event and its deliveries are stored together. */
export const subscriptionTable = sqliteTable("webhook_subscription", {
  id: primaryId(),
  events: json<EventType[]>().notNull(),
});

export const deliveryTable = sqliteTable(
  "webhook_delivery",
  {
    id: primaryId(),
    webhookId: text().notNull(),
    /** Null for a test. */
    event: json<InitiativeEvent>(),
    status: text({ enum: deliveryStatuses }).notNull(),
    attempts: count(),
    /** Null once it is delivered or has failed for good. */
    dueAt: integer(),
    responseStatus: integer(),
    error: text(),
    createdAt: text().notNull(),
  },
  (table) => [
    index("webhook_delivery_due").on(table.webhookId, table.dueAt),
    index("webhook_delivery_log").on(table.webhookId, table.id),
  ],
);
export type DeliveryRow = typeof deliveryTable.$inferSelect;

/** One row, while the workspace is being deleted. */
export const erasureTable = sqliteTable("erasure", { id: primaryId(), dueAt: count() });

export const teamObjectTables = {
  streamHolder: streamHolderTable,
  subscription: subscriptionTable,
  delivery: deliveryTable,
  erasure: erasureTable,
};

/** The token or session that a stream was opened with, and its user. */
export type Holder = { credentialId: string; userId: string };
