import { PAGED_PROTOCOL, SOCKET_PROTOCOL } from "../../core/api/client.ts";
import { subscriptionUrl } from "../../durable-objects/base/subscribers.ts";
import type { BaseRequest } from "./api-request.ts";
import { socketProtocols } from "./auth.ts";
import { openHeldSocket } from "./held-socket.ts";
import { asServerSentEvents } from "./server-sent-events.ts";

export const isUpgrade = (request: Request) => request.headers.get("upgrade")?.toLowerCase() === "websocket";

export const wantsStream = (request: Request) =>
  isUpgrade(request) || (request.headers.get("accept")?.includes("text/event-stream") ?? false);

/** Streams an object's feed. Even server-sent events are read from it over a WebSocket, so that it can hibernate. */
export async function openStream(
  caller: BaseRequest,
  initiativeId: string | null,
  feed: string,
  after: number,
): Promise<Response> {
  const { request } = caller;
  const resumeFrom = Number(request.headers.get("last-event-id") || Number.NaN);
  const isPaged = !isUpgrade(request) || socketProtocols(request).includes(PAGED_PROTOCOL);
  const open = (seq: number) => openHeldSocket(caller, initiativeId, subscriptionUrl(feed, seq, isPaged));
  const webSocket = await open(Number.isSafeInteger(resumeFrom) && resumeFrom >= 0 ? resumeFrom : after);
  if (!isUpgrade(request)) return asServerSentEvents(webSocket, open, request.signal);
  const headers = socketProtocols(request).includes(SOCKET_PROTOCOL)
    ? { "sec-websocket-protocol": SOCKET_PROTOCOL }
    : undefined;
  return new Response(null, { status: 101, webSocket, headers });
}
