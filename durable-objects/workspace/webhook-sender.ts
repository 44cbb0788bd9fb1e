import pLimit from "p-limit";
import type { Paged } from "../../core/contracts/common.ts";
import type { EventType } from "../../core/contracts/events.ts";
import type { Delivery } from "../../core/contracts/webhooks.ts";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import { webhookTable } from "../../core/tables/team.ts";
import {
  isNeedless,
  nextDelivery,
  presentDelivery,
  queueDelivery,
  recordPost,
} from "../../core/workspace/deliveries.ts";
import { retryAt } from "../base/alarm.ts";
import { findRow } from "../shared/database.ts";
import type { WorkspaceContext } from "./context.ts";
import { postDelivery } from "./webhook-post.ts";

/** Cloudflare lets six requests wait for a response at once. Two are left for the object's other work. */
const PARALLEL_POSTS = 4;
/** A delivery takes three of an invocation's 1,000 D1 queries, and there can be 20 webhooks. The alarm sends the rest. */
const DELIVERIES_PER_PASS = 15;

export type DeliveryQuery = { page: number; limit: number; order?: "asc" | "desc"; status?: Delivery["status"] };

type Workspace = WorkspaceContext & { webhooksChanged(): void };

/** Sends each webhook's deliveries one at a time, and a few webhooks side by side, so a slow one holds up no other. */
export class WebhookSender {
  readonly #workspace: Workspace;
  readonly #store: WorkspaceStore;
  readonly #busy = new Set<string>();
  readonly #limit = pLimit(PARALLEL_POSTS);

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#store = workspace.store;
  }

  /** Sets a webhook's event types. An empty list switches it off, and null also deletes its log of deliveries. */
  subscribe(webhookId: string, events: EventType[] | null): void {
    if (events?.length) this.#store.subscription.put({ id: webhookId, events });
    else this.#stop(webhookId);
    if (!events) this.#store.delivery.delete({ webhookId });
    this.#workspace.webhooksChanged();
    this.#workspace.rearm();
  }

  ping(webhookId: string, id: string): Delivery {
    const delivery =
      this.#store.delivery.get(id) ?? queueDelivery(this.#store, { id, webhookId, event: null }, Date.now());
    this.sendDue();
    return presentDelivery(delivery);
  }

  redeliver(webhookId: string, id: string): Delivery | undefined {
    const [found] = this.#store.delivery.find({ id, webhookId });
    if (!found) return undefined;
    const delivery = { ...found, status: "pending", dueAt: Date.now() } as const;
    this.#store.delivery.put(delivery);
    this.sendDue();
    return presentDelivery(delivery);
  }

  read(webhookId: string, { page, limit, order, status }: DeliveryQuery): Paged<Delivery> {
    const where = { webhookId, ...(status && { status }) };
    const query = { orderBy: ["id"], descending: order !== "asc", limit, offset: (page - 1) * limit } as const;
    const items = this.#store.delivery.find(where, query).map(presentDelivery);
    return { items, total: this.#store.delivery.count(where), page, limit };
  }

  /** Starts to send what is due, without waiting. The alarm is set in case the object restarts first. */
  sendDue(): void {
    const due = this.#store.subscription.find({}).filter(({ id }) => !this.#busy.has(id) && this.#due(id));
    for (const { id } of due) void this.#sendSome(id);
    if (due.length > 0) this.#workspace.rearm();
  }

  nextDue(): (number | undefined)[] {
    return this.#store.subscription
      .find({})
      .map(({ id }) => (this.#busy.has(id) ? retryAt(4) : (nextDelivery(this.#store, id)?.dueAt ?? undefined)));
  }

  #stop(webhookId: string): void {
    this.#store.subscription.delete({ id: webhookId });
    for (const { id } of this.#store.delivery.select(["id"], { webhookId, status: "pending" }))
      this.#store.delivery.update(id, { status: "failed", dueAt: null, error: "The webhook was switched off." });
  }

  #due(webhookId: string) {
    const delivery = nextDelivery(this.#store, webhookId);
    return delivery?.dueAt && delivery.dueAt <= Date.now() ? delivery : undefined;
  }

  async #sendSome(webhookId: string): Promise<void> {
    this.#busy.add(webhookId);
    for (let sent = 0; sent < DELIVERIES_PER_PASS && this.#due(webhookId); sent++)
      await this.#limit(() => this.#sendNext(webhookId));
    this.#busy.delete(webhookId);
    this.#workspace.webhooksChanged();
    this.#workspace.rearm();
  }

  async #sendNext(webhookId: string): Promise<void> {
    const scope = this.#workspace;
    const delivery = this.#due(webhookId);
    if (!delivery) return;
    try {
      const webhook = await findRow(scope, webhookTable, webhookId);
      if (!webhook) this.subscribe(webhookId, null);
      else if (isNeedless(this.#store, webhook, delivery)) this.#store.delivery.delete({ id: delivery.id });
      else recordPost(this.#store, delivery, await postDelivery(scope, webhook, delivery), Date.now());
      if (!this.#store.subscription.get(webhookId)) this.#stop(webhookId);
    } catch (error) {
      scope.log.warn("A webhook could not be read, and will be tried again", { error });
      this.#store.delivery.update(delivery.id, { dueAt: retryAt(4) });
    }
  }
}
