/** Passes one of the tunnel's streams to the app. Whatever the request names, it goes to the app's one port. */
import { once } from "node:events";
import { request as httpRequest, type IncomingMessage } from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream/promises";
import { WebSocket } from "ws";
import { messageOf } from "../../../core/errors.ts";
import {
  type HeaderPairs,
  type RequestHead,
  relayMessages,
  requestHeadSchema,
} from "../../../core/preview/messages.ts";
import { MAX_MESSAGE_BYTES, type TunnelStream } from "../../../core/preview/tunnel.ts";
import type { Listener } from "./listener.ts";

type Call = RequestHead & { app: Listener; path: string; origin: string };

export async function forwardToApp(stream: TunnelStream, app: Listener): Promise<void> {
  try {
    const head = requestHeadSchema.parse(await stream.readJson());
    const { pathname, search, origin } = new URL(head.url);
    const call = { ...head, app, path: pathname + search, origin };
    await (head.carries === "socket" ? forwardSocket : forwardRequest)(stream, call);
    stream.close();
  } catch (error) {
    stream.close(messageOf(error));
  }
}

/** Dev servers refuse hosts that they do not know, so the app is made to believe that it is visited on localhost. */
function localHeaders({ headers, origin, app }: Call): Record<string, string> {
  const host = `localhost:${app.port}`;
  const localized = headers.map(([name, value]) => [
    name,
    name === "origin" || name === "referer" ? value.replace(origin, `http://${host}`) : value,
  ]);
  return { ...Object.fromEntries(localized), host };
}

function publicHeaders(response: IncomingMessage, { origin, app }: Call): HeaderPairs {
  const local = new RegExp(String.raw`^https?://(localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\]):${app.port}\b`);
  return Object.entries(response.headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, name === "location" ? value.replace(local, origin) : value]),
  );
}

async function passResponse(stream: TunnelStream, response: IncomingMessage, call: Call): Promise<void> {
  await stream.writeJson("head", { status: response.statusCode, headers: publicHeaders(response, call) });
  await stream.writeBody(response);
}

async function forwardRequest(stream: TunnelStream, call: Call): Promise<void> {
  const { app, method, path, carries } = call;
  const headers = localHeaders(call);
  if (carries === "body" && !headers["content-length"]) headers["transfer-encoding"] = "chunked";
  const request = httpRequest({ ...app, method, path, headers, agent: false, signal: stream.closed });
  // An app may answer and hang up before it has read everything. A failure before its answer is thrown below.
  request.on("error", () => {});
  pipeline(stream.readBody(), request).catch(() => {});
  const [response] = await once(request, "response");
  await passResponse(stream, response, call);
}

async function forwardSocket(stream: TunnelStream, call: Call): Promise<void> {
  const { "sec-websocket-protocol": offered, ...headers } = localHeaders(call);
  const socket = new WebSocket(`ws://${headers.host}${call.path}`, offered?.split(/\s*,\s*/), {
    headers,
    createConnection: () => connect(call.app),
    maxPayload: MAX_MESSAGE_BYTES,
    perMessageDeflate: false,
  });
  const opened = new Promise<IncomingMessage | undefined>((resolve, reject) => {
    socket.on("error", reject);
    socket.once("unexpected-response", (_request, refusal) => resolve(refusal));
    socket.once("open", () => {
      // The listeners are attached synchronously, since the app's first message can arrive in the same tick.
      const chosen = socket.protocol ? [["sec-websocket-protocol", socket.protocol]] : [];
      void stream.writeJson("head", { status: 101, headers: chosen });
      passMessages(socket, stream);
      resolve(undefined);
    });
  });
  let isRelaying = false;
  stream.closed.addEventListener("abort", () => isRelaying || socket.terminate());
  const refusal = await opened;
  if (refusal) return passResponse(stream, refusal, call);
  isRelaying = true;
  const { code, reason } = await relayMessages(stream, (message) => new Promise((sent) => socket.send(message, sent)));
  socket.close(code, reason);
}

function passMessages(socket: WebSocket, stream: TunnelStream): void {
  socket.on("message", async (data: Buffer, isBinary) => {
    socket.pause();
    await stream.write(isBinary ? "data" : "text", data);
    if (stream.backlogBytes === 0 || stream.closed.aborted) socket.resume();
  });
  socket.once("close", async (code, reason) => {
    await stream.writeJson("end", { code, reason: String(reason) });
    stream.close();
  });
}
