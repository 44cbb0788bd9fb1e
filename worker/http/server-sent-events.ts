import { closeSocket, MAX_BACKLOG_CHARS, MORE_TO_READ } from "../../durable-objects/base/subscribers.ts";

const KEEP_ALIVE_MS = 15_000;

type Write = (text: string) => Promise<void>;

/** Copies a socket's items to the client. If the socket was closed to limit the backlog, returns where to resume. */
async function relay(socket: WebSocket, write: Write, ended: AbortSignal): Promise<number | undefined> {
  const { promise: hasMore, resolve } = Promise.withResolvers<boolean>();
  let isRelaying = true;
  let lastSeq: number | undefined;
  let unreadChars = 0;
  let read = Promise.resolve();
  const stop = (more: boolean) => {
    isRelaying = false;
    closeSocket(socket);
    resolve(more);
  };
  const end = () => stop(false);
  socket.addEventListener("message", ({ data }) => {
    if (!isRelaying) return;
    lastSeq = JSON.parse(String(data)).seq;
    const text = `id: ${lastSeq}\ndata: ${data}\n\n`;
    const { length } = text;
    unreadChars += length;
    read = write(text).then(() => {
      unreadChars -= length;
    });
    if (unreadChars > MAX_BACKLOG_CHARS) stop(true);
  });
  socket.addEventListener("close", ({ code }) => stop(code === MORE_TO_READ));
  socket.addEventListener("error", end);
  ended.addEventListener("abort", end);
  socket.accept();
  if (ended.aborted) end();
  const more = await hasMore;
  ended.removeEventListener("abort", end);
  await read;
  return more && !ended.aborted ? lastSeq : undefined;
}

/** Serves a feed as one response. If the client falls behind, the socket is closed, and reopened once it catches up. */
export function asServerSentEvents(
  first: WebSocket,
  reopen: (after: number) => Promise<WebSocket>,
  clientGone: AbortSignal,
): Response {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const encoder = new TextEncoder();
  const broken = new AbortController();
  const ended = AbortSignal.any([clientGone, broken.signal]);
  const write: Write = (text) => writer.write(encoder.encode(text)).catch(() => broken.abort());
  const keepAlive = setInterval(() => write(": keep-alive\n\n"), KEEP_ALIVE_MS);
  async function relayAll(): Promise<void> {
    let after = await relay(first, write, ended);
    while (after !== undefined) after = await relay(await reopen(after), write, ended);
  }
  const end = () => {
    clearInterval(keepAlive);
    writer.close().catch(() => {});
  };
  void write(": connected\n\n");
  // If a socket is refused, the client learns why when it reconnects.
  relayAll().then(end, end);
  // Compression would hold events back until it had a block's worth.
  return new Response(readable, {
    headers: { "content-type": "text/event-stream", "cache-control": "no-store", "content-encoding": "identity" },
  });
}
