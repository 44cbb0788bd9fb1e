import { Hono } from "hono";
import { AppError } from "../../core/errors.ts";
import type { Origin } from "../../core/sandbox/order.ts";
import { type AppContext, type AppEnv, errorResponse, trackRequest } from "../http/context.ts";

export const originOf = (c: AppContext) => c.executionCtx.props as Origin;

/** For routes that are served to containers alone, and have no public address. */
export function containerRouter(): Hono<AppEnv> {
  const router = new Hono<AppEnv>();
  router.use(trackRequest);
  router.notFound((c) => errorResponse(c, new AppError("FORBIDDEN", "This container may not do that.")));
  router.onError((error, c) => errorResponse(c, error));
  return router;
}
