/** Sends one webhook delivery, signed as the Standard Webhooks specification lays down. */

import { Webhook } from "standardwebhooks";
import { WORKSPACE_PARAMETER } from "../../core/api/client.ts";
import { chatText } from "../../core/chat-text.ts";
import type { InitiativeEvent } from "../../core/contracts/events.ts";
import { messageOf } from "../../core/errors.ts";
import { initiativeTable, messageTable } from "../../core/tables/replicated.ts";
import type { WebhookRow } from "../../core/tables/team.ts";
import type { DeliveryRow } from "../../core/tables/team-object.ts";
import { head } from "../../core/text.ts";
import type { PostResult } from "../../core/workspace/deliveries.ts";
import { unseal } from "../shared/crypto.ts";
import { findRow, type Scope } from "../shared/database.ts";
import { fetchOutbound } from "../shared/outbound.ts";

const TIMEOUT_MS = 10_000;

async function describeEvent(scope: Scope, event: InitiativeEvent) {
  const { env, workspaceId } = scope;
  const initiative = await findRow(scope, initiativeTable, event.initiativeId);
  const itemId = event.type === "message:created" ? event.payload.messageId : undefined;
  const item = itemId ? await findRow(scope, messageTable, itemId) : undefined;
  const page = itemId ? `/inbox/${itemId}` : `/initiatives/${event.initiativeId}`;
  const url = URL.parse(`${page}?${WORKSPACE_PARAMETER}=${workspaceId}`, env.CW_PUBLIC_URL ?? "")?.href;
  const text = chatText(event, initiative?.name ?? "A deleted initiative", item);
  return { ...event, url, text: url ? `${text}\n${url}` : text };
}

async function post(scope: Scope, webhook: WebhookRow, url: string, { id, event, createdAt }: DeliveryRow) {
  const content = event
    ? await describeEvent(scope, event)
    : { type: "ping", timestamp: createdAt, text: "Coxswain can reach this webhook." };
  const body = JSON.stringify({ ...content, workspaceId: scope.workspaceId });
  const now = new Date();
  const headers = {
    "content-type": "application/json",
    "user-agent": "coxswain",
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(now.getTime() / 1000)),
    "webhook-signature": new Webhook(await unseal(scope, webhook.sealedSecret)).sign(id, now, body),
  };
  return fetchOutbound(scope.env, url, { method: "POST", headers, body, signal: AbortSignal.timeout(TIMEOUT_MS) });
}

/** The reply's body is never read, so a webhook cannot be used to look at another server's pages. */
export async function postDelivery(scope: Scope, webhook: WebhookRow, delivery: DeliveryRow): Promise<PostResult> {
  let url = webhook.origin;
  try {
    url = await unseal(scope, webhook.sealedUrl);
    const response = await post(scope, webhook, url, delivery);
    await response.body?.cancel();
    const { ok, status, headers } = response;
    const error = `It answered ${status}${status >= 300 && status < 400 ? ", and redirects are not followed" : ""}.`;
    return {
      responseStatus: status,
      error: ok ? null : error,
      retryAfterMs: Number(headers.get("retry-after")) * 1000 || 0,
    };
  } catch (error) {
    return { responseStatus: null, error: head(messageOf(error).replaceAll(url, webhook.origin), 300) };
  }
}
