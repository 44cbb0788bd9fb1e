/** Keeps other sites from using a browser against this server. */
import type { MiddlewareHandler } from "hono";
import { AppError } from "../../core/errors.ts";
import { isHosted } from "../../durable-objects/shared/outbound.ts";
import type { AppEnv } from "../http/context.ts";

export const LOOPBACK_NAMES = ["127.0.0.1", "localhost", "[::1]"];

/** Where people reach this server. */
export const publicOrigin = (env: Env, request: Request) => new URL(env.CW_PUBLIC_URL || request.url).origin;

/** Guards `cw serve` against DNS rebinding: a site can point its name at 127.0.0.1, but `Host` shows that name. */
export const checkLocalHost: MiddlewareHandler<AppEnv> = async ({ env, req }, next) => {
  if (isHosted(env)) return next();
  const host = req.header("host") ?? new URL(req.url).host;
  const known = [...LOOPBACK_NAMES, URL.parse(env.CW_PUBLIC_URL ?? "")?.hostname];
  if (known.includes(host.toLowerCase().replace(/:\d+$/, ""))) return next();
  throw new AppError(
    "FORBIDDEN",
    "This server answers only to 127.0.0.1 and localhost. To reach it by another name, set CW_PUBLIC_URL.",
  );
};

/**
 * A browser sends its cookie whichever page asks, and SameSite counts a preview on a sibling host as the same site.
 * So the origin must be this one exactly, and must be stated by whatever changes something or opens a WebSocket.
 */
export function requireOwnOrigin(env: Env, request: Request): void {
  const { headers, method } = request;
  const origin = headers.get("origin");
  const onlyReads = (method === "GET" || method === "HEAD") && !headers.has("upgrade");
  const trusted =
    origin === null
      ? onlyReads && ["same-origin", "none", null].includes(headers.get("sec-fetch-site"))
      : origin === publicOrigin(env, request);
  if (!trusted) throw new AppError("FORBIDDEN", "A browser session can be used only from this server's own pages.");
}
