import { PAGED_PROTOCOL, SOCKET_PROTOCOL, SOCKET_TOKEN_PREFIX } from "../../core/api/client.ts";
import { backoffMs } from "../../core/backoff.ts";
import { signedOut, storedToken } from "./session.ts";

const PING_MS = 20_000;
const RECONNECT = { firstMs: 250, maxMs: 8000 };

type Stream<Item> = {
  /** The stream's address, from the item after this number. */
  url(after: number): string;
  after: number;
  /** `skipped` is true when items before this one are gone for good. */
  onItem(item: Item, skipped: boolean): void;
  onOpen?(): void;
  onDrop?(failures: number): void;
};

/** Follows a numbered stream over a WebSocket, resuming after any break, until the function it returns is called. */
export function follow<Item extends { seq: number }>({ url, after, onItem, onOpen, onDrop }: Stream<Item>): () => void {
  let failures = 0;
  let connection = new AbortController();
  let retry: ReturnType<typeof setTimeout> | undefined;

  function drop() {
    connection.abort();
    if (signedOut.get()) return;
    retry = setTimeout(connect, backoffMs(failures + 1, RECONNECT));
    onDrop?.(++failures);
  }

  function connect() {
    clearTimeout(retry);
    connection = new AbortController();
    const { signal } = connection;
    const token = storedToken();
    const protocols = [SOCKET_PROTOCOL, PAGED_PROTOCOL, ...(token ? [SOCKET_TOKEN_PREFIX + token] : [])];
    const socket = new WebSocket(url(after).replace(/^http/, "ws"), protocols);
    // A connection that died while a laptop slept fires no close event, so it is pinged to find out.
    let heard = true;
    const pings = setInterval(() => {
      if (!heard || socket.readyState !== WebSocket.OPEN) return drop();
      heard = false;
      socket.send("ping");
    }, PING_MS);
    function receive({ data }: MessageEvent<string>) {
      heard = true;
      if (data === "pong") return;
      const item = JSON.parse(data) as Item;
      if (item.seq <= after) return;
      const skipped = item.seq > after + 1;
      after = item.seq;
      onItem(item, skipped);
    }
    socket.addEventListener("message", receive, { signal });
    socket.addEventListener("close", drop, { signal });
    socket.addEventListener("open", () => {
      // Browsers log an error if a socket is closed before it opens, so one that was abandoned earlier is closed here.
      if (signal.aborted) return socket.close();
      failures = 0;
      onOpen?.();
    });
    signal.addEventListener("abort", () => {
      clearInterval(pings);
      if (socket.readyState === WebSocket.OPEN) socket.close();
    });
  }

  const retryNow = () => connection.signal.aborted && !signedOut.get() && connect();
  addEventListener("online", retryNow);
  addEventListener("focus", retryNow);
  connect();
  return () => {
    removeEventListener("online", retryNow);
    removeEventListener("focus", retryNow);
    clearTimeout(retry);
    connection.abort();
  };
}
