import { SOCKET_PROTOCOL } from "../../core/api/client.ts";
import { closeSocket, subscriptionUrl } from "../../durable-objects/subscribers.ts";
import type { BaseRequest } from "./api-request.ts";
import { socketProtocols } from "./auth.ts";
import { openHeldSocket } from "./held-socket.ts";

const KEEP_ALIVE_MS = 15_000;

export const isUpgrade = (request: Request) => request.headers.get("upgrade")?.toLowerCase() === "websocket";

export const wantsStream = (request: Request) =>
  isUpgrade(request) || (request.headers.get("accept")?.includes("text/event-stream") ?? false);

/** Follows an object's feed for the client. Events too come over a WebSocket from the object, which can then hibernate. */
export async function openStream(
  caller: BaseRequest,
  initiativeId: string | null,
  feed: string,
  after: number,
): Promise<Response> {
  const { request } = caller;
  const resumeFrom = Number(request.headers.get("last-event-id") || Number.NaN);
  const url = subscriptionUrl(feed, Number.isSafeInteger(resumeFrom) && resumeFrom >= 0 ? resumeFrom : after);
  const webSocket = await openHeldSocket(caller, initiativeId, url);
  if (!isUpgrade(request)) return asServerSentEvents(webSocket, request.signal);
  const headers = socketProtocols(request).includes(SOCKET_PROTOCOL)
    ? { "sec-websocket-protocol": SOCKET_PROTOCOL }
    : undefined;
  return new Response(null, { status: 101, webSocket, headers });
}

function asServerSentEvents(socket: WebSocket, clientGone: AbortSignal): Response {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const encoder = new TextEncoder();
  const end = () => {
    clearInterval(keepAlive);
    closeSocket(socket);
    writer.close().catch(() => {});
  };
  const write = (text: string) => writer.write(encoder.encode(text)).catch(end);
  const keepAlive = setInterval(() => write(": keep-alive\n\n"), KEEP_ALIVE_MS);
  socket.addEventListener(
    "message",
    ({ data }) => void write(`id: ${JSON.parse(String(data)).seq}\ndata: ${data}\n\n`),
  );
  socket.addEventListener("close", end);
  socket.addEventListener("error", end);
  clientGone.addEventListener("abort", end);
  void write(": connected\n\n");
  socket.accept();
  // Compression would hold events back until it had a block's worth.
  return new Response(readable, {
    headers: { "content-type": "text/event-stream", "cache-control": "no-store", "content-encoding": "identity" },
  });
}
