import { eq } from "drizzle-orm";
import { encodeBase64 } from "hono/utils/encode";
import { eventTypes } from "../../core/contracts/webhooks.ts";
import { invalid, notFound } from "../../core/errors.ts";
import { type WebhookRow, webhookTable } from "../../core/tables/team.ts";
import { seal } from "../../durable-objects/shared/crypto.ts";
import { ownRow, readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { callWorkspace } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows, wholeList } from "../http/lists.ts";

const MAX_WEBHOOKS = 20;

async function addressFields(scope: Scope, url: string) {
  checkOutboundUrl(scope.env, url);
  return { origin: new URL(url).origin, sealedUrl: await seal(scope, url) };
}

const subscribe = ({ env, workspaceId }: Scope, { id, active, events }: WebhookRow) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.subscribeWebhook(id, active ? events : []));

async function activeWebhook(request: Scope & { id: string }): Promise<WebhookRow> {
  const webhook = await readRow(request, webhookTable, request.id);
  if (!webhook.active) throw invalid(`The webhook "${webhook.name}" is switched off.`);
  return webhook;
}

export const webhookRoutes = {
  "GET /event-types": async () => wholeList(eventTypes),

  "POST /webhooks": async (request) => {
    const { db, workspaceId, body } = request;
    const address = await addressFields(request, body.url);
    if ((await db.$count(webhookTable, eq(webhookTable.workspaceId, workspaceId))) >= MAX_WEBHOOKS)
      throw invalid(`A workspace is limited to ${MAX_WEBHOOKS} webhooks.`);
    const secret = `whsec_${encodeBase64(crypto.getRandomValues(new Uint8Array(32)).buffer)}`;
    const values = { ...body, ...address, workspaceId, active: true, sealedSecret: await seal(request, secret) };
    const row = await db.insert(webhookTable).values(values).returning().get();
    await subscribe(request, row).catch(async (error: unknown) => {
      await db.delete(webhookTable).where(ownRow(request, webhookTable, row.id));
      throw error;
    });
    return { ...row, secret };
  },

  "GET /webhooks": (request) => listRows(request, webhookTable, request.query, { search: [webhookTable.name] }),
  "GET /webhooks/{id}": (request) => readRow(request, webhookTable, request.id),

  "PATCH /webhooks/{id}": async (request) => {
    const { url, ...fields } = request.body;
    const { id } = await readRow(request, webhookTable, request.id);
    const row = await request.db
      .update(webhookTable)
      .set({ ...fields, ...(url && (await addressFields(request, url))), id })
      .where(ownRow(request, webhookTable, id))
      .returning()
      .get();
    await subscribe(request, row);
    return row;
  },

  "DELETE /webhooks/{id}": async (request) => {
    const { env, db, workspaceId, id } = request;
    const webhook = await readRow(request, webhookTable, id);
    await db.delete(webhookTable).where(ownRow(request, webhookTable, id));
    await callWorkspace(env, workspaceId, (workspace) => workspace.subscribeWebhook(id, null));
    return webhook;
  },

  "POST /webhooks/{id}/deliveries": async (request) => {
    const { id, workspaceId } = await activeWebhook(request);
    return callWorkspace(request.env, workspaceId, (workspace) => workspace.pingWebhook(id));
  },

  "GET /webhooks/{id}/deliveries": async (request) => {
    const { id, workspaceId } = await readRow(request, webhookTable, request.id);
    return callWorkspace(request.env, workspaceId, (workspace) => workspace.readDeliveries(id, request.query));
  },

  "POST /webhooks/{id}/deliveries/{deliveryId}/retry": async (request) => {
    const { env, deliveryId } = request;
    const { id, workspaceId } = await activeWebhook(request);
    const delivery = await callWorkspace(env, workspaceId, (workspace) => workspace.redeliver(id, deliveryId));
    if (!delivery) throw notFound("delivery", deliveryId);
    return delivery;
  },
} satisfies Partial<Handlers>;
