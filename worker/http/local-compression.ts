import type { MiddlewareHandler } from "hono";
import { isHosted } from "../../durable-objects/shared/outbound.ts";
import type { AppEnv } from "./context.ts";

/**
 * `cw serve` listens on loopback, where compression saves nothing. Left alone, its runtime would take about 300 KB of
 * zlib state for each open WebSocket and each JSON reply in flight. Its allocator keeps the most that it ever needed,
 * so every larger burst of requests would raise the server's memory for good.
 */
export const skipLocalCompression: MiddlewareHandler<AppEnv> = async (c, next) => {
  await next();
  if (isHosted(c.env)) return;
  const { status, headers } = c.res;
  // The runtime accepts whatever the client offers, unless the response names an extension. It drops one it does not know.
  if (status === 101) c.header("sec-websocket-extensions", "none");
  else if (headers.get("content-type")?.startsWith("application/json") && !headers.has("content-encoding"))
    c.header("content-encoding", "identity");
};
