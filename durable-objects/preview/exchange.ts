/** Carries one visitor's request to the preview's app and back, over one stream of the tunnel. */

import { endToEnd, type RequestHead, relayMessages, responseHeadSchema } from "../../core/preview/messages.ts";
import { encodeText, MAX_MESSAGE_BYTES, type TunnelStream } from "../../core/preview/tunnel.ts";
import { closeSocket } from "../base/subscribers.ts";
import { VISIT_HEADER } from "./visitors.ts";

/** A dev server may compile for a long time before its first page. */
const ANSWER_TIMEOUT_MS = 5 * 60_000;
const BODILESS_STATUSES = [204, 205, 304];
/** A Worker can neither pause a WebSocket nor see how much of what it sent is unread, so both ways are capped. */
const MAX_BACKLOG_BYTES = 2 * MAX_MESSAGE_BYTES;
const MAX_BYTES_TO_VISITOR = 32 * MAX_MESSAGE_BYTES;

export function socketPair() {
  const [client, server] = Object.values(new WebSocketPair()) as [WebSocket, WebSocket];
  server.binaryType = "arraybuffer";
  server.accept();
  return { client, server };
}

/** Calls `respond` as soon as the app's headers arrive, and resolves when the exchange is over. */
export async function exchange(stream: TunnelStream, request: Request, respond: (response: Response) => void) {
  try {
    const head = await ask(stream, request);
    const headers = new Headers(endToEnd(head.headers));
    const { status } = head;
    if (status === 101) {
      const { client, server } = socketPair();
      respond(new Response(null, { status, headers, webSocket: client }));
      await relaySocket(stream, server);
    } else if (request.method === "HEAD" || BODILESS_STATUSES.includes(status)) {
      respond(new Response(null, { status, headers }));
    } else {
      const length = headers.get("content-length");
      const { readable, writable } = length ? new FixedLengthStream(Number(length)) : new IdentityTransformStream();
      respond(new Response(readable, { status, headers, encodeBody: "manual" }));
      await relayBody(stream, writable.getWriter());
    }
  } finally {
    stream.close();
  }
}

async function ask(stream: TunnelStream, { method, url, headers, body }: Request) {
  const isSocket = headers.get("upgrade")?.toLowerCase() === "websocket";
  const carries = isSocket ? "socket" : body ? "body" : "nothing";
  const forApp = endToEnd(headers).filter(([name]) => name !== VISIT_HEADER);
  await stream.writeJson("open", { method, url, headers: forApp, carries } satisfies RequestHead);
  let isAnswered = false;
  // An app may answer without reading the whole body, so a failure to send it matters only until it has answered.
  if (!isSocket) stream.writeBody(body).catch(() => isAnswered || stream.close("The request broke off."));
  const timer = setTimeout(() => stream.close("It took more than 5 minutes."), ANSWER_TIMEOUT_MS);
  const head = await stream.readJson().finally(() => clearTimeout(timer));
  isAnswered = true;
  return responseHeadSchema.parse(head);
}

async function relayBody(stream: TunnelStream, writer: WritableStreamDefaultWriter): Promise<void> {
  try {
    for await (const bytes of stream.readBody()) await writer.write(bytes);
    await writer.close();
  } catch (error) {
    // Aborting keeps the browser from taking half a response for a whole one.
    await writer.abort(error);
  }
}

async function relaySocket(stream: TunnelStream, socket: WebSocket): Promise<void> {
  const refuse = (reason: string) => {
    closeSocket(socket, 1009, reason);
    stream.close(reason);
  };
  socket.addEventListener("message", ({ data }) => {
    const payload = typeof data === "string" ? encodeText(data) : new Uint8Array(data);
    if (payload.length > MAX_MESSAGE_BYTES) refuse("A message is limited to 1 MB.");
    else if (stream.backlogBytes > MAX_BACKLOG_BYTES) refuse("The app is not reading its messages.");
    else void stream.write(typeof data === "string" ? "text" : "data", payload);
  });
  socket.addEventListener("close", ({ code, reason }) => {
    void stream.writeJson("end", { code, reason }).then(() => stream.close());
  });
  socket.addEventListener("error", () => stream.close());
  let sentBytes = 0;
  const { code, reason } = await relayMessages(stream, (message) => {
    sentBytes += message.length;
    if (sentBytes > MAX_BYTES_TO_VISITOR) refuse("A connection is limited to 32 MB.");
    else socket.send(message);
  });
  closeSocket(socket, code, reason);
}
