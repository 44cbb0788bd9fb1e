import type { WebSocket } from "ws";
import { SOCKET_PING } from "../core/contracts/runner.ts";
import { head } from "../core/text.ts";

const PING_INTERVAL_MS = 10_000;

/** Closes the socket if a ping gets no answer. A connection can die silently, as when a laptop sleeps. */
export function watchLiveness(socket: WebSocket): void {
  let heard = true;
  socket.on("message", () => {
    heard = true;
  });
  const timer = setInterval(() => {
    if (!heard) return socket.terminate();
    heard = false;
    socket.send(SOCKET_PING);
  }, PING_INTERVAL_MS);
  socket.once("close", () => clearInterval(timer));
}

/** The `message` of a JSON error response, or else the start of the body. */
export function messageInBody(body: string): string {
  try {
    return head(String(JSON.parse(body).message ?? body), 1000);
  } catch {
    return head(body.trim(), 1000);
  }
}
