/** Outgoing webhooks. D1 stores each one, and the Workspace object queues and sends its deliveries. */

import { ne } from "drizzle-orm";
import { encodeBase64 } from "hono/utils/encode";
import { isForChat } from "../../core/chat-repeats.ts";
import { defaultEvents } from "../../core/contracts/webhooks.ts";
import { invalid, notFound } from "../../core/errors.ts";
import { type WebhookRow, webhookTable } from "../../core/tables/team.ts";
import { seal, unseal } from "../../durable-objects/shared/crypto.ts";
import {
  countRows,
  deleteRow,
  insertRow,
  readRow,
  type Scope,
  updateRow,
} from "../../durable-objects/shared/database.ts";
import { callWorkspace } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Caller, ParsedBody } from "./caller.ts";

const MAX_WEBHOOKS = 20;

export const presentWebhook = (row: WebhookRow) => ({ ...row, chat: isForChat(row) });

async function addressFields(scope: Scope, url: string) {
  checkOutboundUrl(scope.env, url);
  return { origin: new URL(url).origin, sealedUrl: await seal(scope, url) };
}

const subscribe = ({ env, workspaceId }: Scope, { id, active, events }: WebhookRow) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.subscribeWebhook(id, active ? events : []));

async function requireActive(scope: Scope, id: string): Promise<void> {
  const webhook = await readRow(scope, webhookTable, id);
  if (!webhook.active) throw invalid(`The webhook "${webhook.name}" is switched off.`);
}

export async function createWebhook(caller: Caller, { url, ...fields }: ParsedBody<"POST /webhooks">) {
  const id = caller.createdId;
  const address = await addressFields(caller, url);
  if ((await countRows(caller, webhookTable, ne(webhookTable.id, id))) >= MAX_WEBHOOKS)
    throw invalid(`A workspace is limited to ${MAX_WEBHOOKS} webhooks.`);
  const sealedSecret = await seal(caller, `whsec_${encodeBase64(crypto.getRandomValues(new Uint8Array(32)).buffer)}`);
  // Whoever names events is more likely to have a program that expects each of them.
  const { name, events = defaultEvents, chat = fields.events ? null : true } = fields;
  const row = await insertRow(caller, webhookTable, { name, events, chat, ...address, id, active: true, sealedSecret });
  await subscribe(caller, row).catch(async (error: unknown) => {
    await deleteRow(caller, webhookTable, id);
    throw error;
  });
  return { ...presentWebhook(row), secret: await unseal(caller, row.sealedSecret) };
}

export async function editWebhook(scope: Scope, id: string, { url, ...fields }: ParsedBody<"PATCH /webhooks/{id}">) {
  const row = await updateRow(scope, webhookTable, id, { ...fields, ...(url && (await addressFields(scope, url))) });
  await subscribe(scope, row);
  return presentWebhook(row);
}

export async function deleteWebhook(scope: Scope, id: string) {
  const webhook = await deleteRow(scope, webhookTable, id);
  await callWorkspace(scope.env, scope.workspaceId, (workspace) => workspace.subscribeWebhook(id, null));
  return presentWebhook(webhook);
}

export async function pingWebhook(caller: Caller, id: string) {
  await requireActive(caller, id);
  return callWorkspace(caller.env, caller.workspaceId, (workspace) => workspace.pingWebhook(id, caller.createdId));
}

export async function redeliver(scope: Scope, id: string, deliveryId: string) {
  await requireActive(scope, id);
  const delivery = await callWorkspace(scope.env, scope.workspaceId, (object) => object.redeliver(id, deliveryId));
  if (!delivery) throw notFound("delivery", deliveryId);
  return delivery;
}
