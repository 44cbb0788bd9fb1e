import { Hono } from "hono";
import type { ContainerSize } from "../../core/contracts/containers.ts";
import { AppError } from "../../core/errors.ts";
import type { SandboxOrder } from "../../core/sandbox/order.ts";
import { type AppContext, type AppEnv, errorResponse, trackRequest } from "../http/context.ts";

/** The container that a request came from. */
export type Origin = { kind: SandboxOrder["kind"]; sandbox: string; size: ContainerSize };

export const originOf = (c: AppContext) => c.executionCtx.props as Origin;

/** For routes that are served to containers alone, and have no public address. */
export function containerRouter(): Hono<AppEnv> {
  const router = new Hono<AppEnv>();
  router.use(trackRequest);
  router.notFound((c) => errorResponse(c, new AppError("FORBIDDEN", "This container may not do that.")));
  router.onError((error, c) => errorResponse(c, error));
  return router;
}
