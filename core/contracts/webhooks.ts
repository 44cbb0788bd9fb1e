import { z } from "zod";
import { component, entity, id, line, name, timestamp } from "./common.ts";
import { type EventType, eventSchema } from "./events.ts";

export const eventTypes = eventSchema.options.map((option) => option.shape.type.value);

/** By default a webhook hears of whatever needs a person, and of the end of the work. */
export const defaultEvents: EventType[] = ["message:created", "initiative:ready_for_review", "initiative:completed"];

const events = z.array(z.enum(eventTypes)).min(1, "must name at least one event").max(eventTypes.length);

const chat = z.boolean().describe("Of several events that tell of one happening, it gets only one.");

export const webhookSchema = entity("Webhook", {
  name: z.string(),
  origin: z.string().describe("The rest of the address is kept secret."),
  events,
  chat,
  active: z.boolean(),
});
export type Webhook = z.infer<typeof webhookSchema>;

export const newWebhookSchema = webhookSchema
  .extend({ secret: z.string().describe("Signs each delivery. Shown only in this response.") })
  .meta({ id: "NewWebhook" });

const url = line(2000);
export const createWebhookSchema = z.strictObject({
  name,
  url,
  events: events.optional().meta({ default: defaultEvents }),
  chat: chat.optional().describe("Unless given, true without `events` and at a known chat service."),
});
export const updateWebhookSchema = z.strictObject({ name, url, events, chat, active: z.boolean() }).partial();

export const deliveryStatuses = ["pending", "delivered", "failed"] as const;
export const deliverySchema = component("Delivery", {
  id,
  createdAt: timestamp,
  webhookId: id,
  type: z.string().describe("The event's type, or `ping`."),
  status: z.enum(deliveryStatuses),
  attempts: z.int(),
  nextAttemptAt: timestamp.nullable(),
  responseStatus: z.int().nullable(),
  error: z.string().nullable().describe("Why the last attempt failed."),
});
export type Delivery = z.infer<typeof deliverySchema>;
