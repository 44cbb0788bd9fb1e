import { SOCKET_PING, SOCKET_PONG } from "../../core/contracts/runner.ts";
import { serially } from "./serial.ts";

type Subscription = { feed: string; cursor: number; isPaged?: boolean };
type ReadFeed = (feed: string, after: number) => readonly { seq: number }[] | Promise<readonly { seq: number }[]>;

/** The most to send without a pause. A socket buffers all that is unread in our memory, and does not say how much. */
export const MAX_BACKLOG_CHARS = 4_000_000;
/** The close code that asks a client to reconnect from its last number, for the rest of a long history. */
export const MORE_TO_READ = 1013;

/** Names the token or session that a socket is opened for. */
export const HOLDER_HEADER = "x-holder";
const holderTag = (credentialId: string | null) => `holder:${credentialId}`;

export const socketsHeldBy = (ctx: DurableObjectState, credentialId: string) =>
  ctx.getWebSockets(holderTag(credentialId));

export function closeHeldSockets(ctx: DurableObjectState, credentialId: string): void {
  for (const socket of socketsHeldBy(ctx, credentialId)) closeSocket(socket, 1008, "Access has ended or changed.");
}

export function acceptSocket(ctx: DurableObjectState, tag: string, request: Request) {
  const [client, server] = Object.values(new WebSocketPair()) as [WebSocket, WebSocket];
  ctx.setWebSocketAutoResponse(new WebSocketRequestResponsePair(SOCKET_PING, SOCKET_PONG));
  ctx.acceptWebSocket(server, [tag, holderTag(request.headers.get(HOLDER_HEADER))]);
  return { server, response: new Response(null, { status: 101, webSocket: client }) };
}

export const isOpen = (socket: WebSocket) => socket.readyState === WebSocket.OPEN;

export function closeSocket(socket: WebSocket, code = 1000, reason?: string): void {
  try {
    socket.close(code, reason);
  } catch {
    // It was closed already.
  }
}

/** WebSockets that each follow one numbered feed. A socket stores its own position, which so survives hibernation. */
export class Subscribers {
  readonly #ctx: DurableObjectState;
  readonly #read: ReadFeed;
  readonly #senders = new WeakMap<WebSocket, () => Promise<void>>();

  constructor(ctx: DurableObjectState, read: ReadFeed) {
    this.#ctx = ctx;
    this.#read = read;
  }

  /** Takes a request for a `subscriptionUrl`. */
  accept(request: Request): Response {
    const query = new URL(request.url).searchParams;
    const subscription: Subscription = {
      feed: query.get("feed") ?? "",
      cursor: Number(query.get("after")),
      isPaged: query.get("paged") === "true",
    };
    const { server, response } = acceptSocket(this.#ctx, subscription.feed, request);
    server.serializeAttachment(subscription);
    this.#catchUp(server);
    return response;
  }

  publish(feed: string): void {
    for (const socket of this.#ctx.getWebSockets(feed)) this.#catchUp(socket);
  }

  #catchUp(socket: WebSocket): void {
    const send = this.#senders.get(socket) ?? serially(() => this.#sendMissing(socket));
    this.#senders.set(socket, send);
    // The client reconnects from its last number, so closing loses nothing.
    send().catch(() => closeSocket(socket, 1011, "The stream could not be read."));
  }

  async #sendMissing(socket: WebSocket): Promise<void> {
    let sentChars = 0;
    while (isOpen(socket)) {
      const { feed, cursor, isPaged } = socket.deserializeAttachment() as Subscription;
      const items = await this.#read(feed, cursor);
      const last = items.at(-1);
      if (!last) return;
      for (const item of items) {
        // The close frame queues behind the items, so the client reconnects only after it has read them.
        if (isPaged && sentChars > MAX_BACKLOG_CHARS)
          return closeSocket(socket, MORE_TO_READ, "Reconnect for the rest.");
        const text = JSON.stringify(item);
        sentChars += text.length;
        socket.send(text);
      }
      socket.serializeAttachment({ feed, cursor: last.seq, isPaged });
    }
  }
}

export const EVENT_FEED = "events";

export const subscriptionUrl = (feed: string, after: number, isPaged: boolean) =>
  `https://object/subscribe?${new URLSearchParams({ feed, after: String(after), paged: String(isPaged) })}`;
