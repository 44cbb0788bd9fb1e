import type { MiddlewareHandler } from "hono";
import type { AppEnv } from "./context.ts";

const SERVER_PATH = /^\/(api|run|auth)\/|^\/mcp$/;

/** Serves the web app's files. The Worker has to, since Cloudflare would also serve them on previews' hosts. */
export const serveWebApp: MiddlewareHandler<AppEnv> = async ({ env, req }, next) =>
  SERVER_PATH.test(req.path) ? next() : env.ASSETS.fetch(req.raw);
