import type { MiddlewareHandler } from "hono";
import type { AppEnv } from "./context.ts";

const SERVER_PATH = /^\/(api|run|auth)\/|^\/mcp$/;

/** The platform cannot choose by host whether files or the Worker answer, so every request comes here first. */
export const serveWebApp: MiddlewareHandler<AppEnv> = async ({ env, req }, next) =>
  SERVER_PATH.test(req.path) ? next() : env.ASSETS.fetch(req.raw);
