/** The queue and the log of outgoing webhooks. */
import { backoffMs } from "../backoff.ts";
import { isForChat, isRepeat } from "../chat-repeats.ts";
import type { InitiativeEvent } from "../contracts/events.ts";
import type { Delivery } from "../contracts/webhooks.ts";
import { isoTime, newId } from "../tables/columns.ts";
import type { WorkspaceStore } from "../tables/store.ts";
import type { WebhookRow } from "../tables/team.ts";
import type { DeliveryRow } from "../tables/team-object.ts";

/** The documented schedule: eight tries in about a day. */
const RETRY = { stepsMs: [10, 60, 300, 1800, 7200, 21_600, 43_200].map((seconds) => seconds * 1000) };
const LONGEST_DELAY_MS = 43_200_000;
const KEPT_DELIVERIES = 200;
/** How far apart in the log two events of one happening are looked for. */
const NEAR_EVENTS = 25;

/** `error` is null for a success. */
export type PostResult = Pick<DeliveryRow, "responseStatus" | "error"> & { retryAfterMs?: number };

export function queueDelivery(
  store: WorkspaceStore,
  fields: Pick<DeliveryRow, "id" | "webhookId" | "event">,
  now: number,
) {
  const fresh = { status: "pending", attempts: 0, dueAt: now, responseStatus: null, error: null } as const;
  const delivery: DeliveryRow = { ...fields, createdAt: isoTime(now), ...fresh };
  store.delivery.put(delivery);
  return delivery;
}

export function queueEvents(store: WorkspaceStore, events: readonly InitiativeEvent[], now: number): void {
  for (const { id: webhookId, events: wanted } of events.length > 0 ? store.subscription.find({}) : [])
    for (const event of events)
      if (wanted.includes(event.type)) queueDelivery(store, { id: newId(), webhookId, event }, now);
}

export const nextDelivery = (store: WorkspaceStore, webhookId: string) =>
  store.delivery.find({ webhookId, dueAt: { above: 0 } }, { orderBy: ["dueAt", "id"], limit: 1 })[0];

/** Whether the webhook is a chat room's, and gets the same news by another event. One that was tried stays in the log. */
export function isNeedless(store: WorkspaceStore, webhook: WebhookRow, { event, attempts }: DeliveryRow): boolean {
  if (!event || attempts > 0 || !isForChat(webhook)) return false;
  const near = store.event.find(
    { seq: { above: event.seq - NEAR_EVENTS } },
    { orderBy: ["seq"], limit: 2 * NEAR_EVENTS },
  );
  const sent = near.map((row) => row.event).filter(({ type }) => webhook.events.some((chosen) => chosen === type));
  return isRepeat(event, sent);
}

export function recordPost(store: WorkspaceStore, delivery: DeliveryRow, result: PostResult, now: number): void {
  const { responseStatus, error, retryAfterMs = 0 } = result;
  const delayMs = Math.min(Math.max(backoffMs(delivery.attempts + 1, RETRY), retryAfterMs), LONGEST_DELAY_MS);
  const dueAt = error !== null && delivery.attempts < RETRY.stepsMs.length ? now + delayMs : null;
  const status = error === null ? "delivered" : dueAt ? "pending" : "failed";
  store.delivery.update(delivery.id, { status, attempts: delivery.attempts + 1, dueAt, responseStatus, error });
  const finished = { webhookId: delivery.webhookId, dueAt: null };
  const [tooOld] = store.delivery.select(["id"], finished, {
    orderBy: ["id"],
    descending: true,
    offset: KEPT_DELIVERIES,
    limit: 1,
  });
  if (tooOld) store.delivery.delete({ ...finished, id: { atMost: tooOld.id } });
}

export const presentDelivery = ({ event, dueAt, ...row }: DeliveryRow): Delivery => ({
  ...row,
  type: event?.type ?? "ping",
  nextAttemptAt: dueAt === null ? null : isoTime(dueAt),
});
