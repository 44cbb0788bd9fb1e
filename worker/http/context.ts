import type { Context, MiddlewareHandler } from "hono";
import type { ErrorBody } from "../../core/contracts/common.ts";
import { AppError } from "../../core/errors.ts";
import type { LogFields, Logger } from "../../core/log.ts";
import { newId } from "../../core/tables/columns.ts";
import { loggerFor } from "../../durable-objects/shared/settings.ts";

export type AppEnv = { Bindings: Env; Variables: { requestId: string; log: Logger; logFields: LogFields } };
export type AppContext = Context<AppEnv>;

/** Gives the request an id, and logs it once it is answered. */
export const trackRequest: MiddlewareHandler<AppEnv> = async (c, next) => {
  const requestId = newId();
  const logFields: LogFields = { requestId };
  const log = loggerFor(c.env, logFields);
  c.set("requestId", requestId);
  c.set("logFields", logFields);
  c.set("log", log);
  const startedAt = Date.now();
  await next();
  const { status } = c.res;
  if (status !== 101) c.header("x-request-id", requestId);
  const routine = status < 400 && /^\/run\/(heartbeat|reports|artifacts)/.test(c.req.path);
  log[routine ? "debug" : "info"]("Request", {
    method: c.req.method,
    path: c.req.path,
    status,
    durationMs: Date.now() - startedAt,
  });
};

/** An unexpected error is logged with its stack, and shown without. */
export function toAppError(c: AppContext, error: unknown): AppError {
  if (error instanceof AppError) return error;
  c.var.log.error("Unexpected error", { error });
  return new AppError(
    "INTERNAL_ERROR",
    `Something went wrong on the server. Its log has the details, under the request id ${c.var.requestId}.`,
  );
}

export function errorResponse(c: AppContext, thrown: unknown): Response {
  const { code, message, status, details } = toAppError(c, thrown);
  const requestContext = { requestId: c.var.requestId, method: c.req.method, path: c.req.path };
  const body: ErrorBody = { code, message, status, details, requestContext };
  const headers = new Headers(status === 401 ? { "www-authenticate": "Bearer" } : {});
  if (details?.retryAfterSeconds) headers.set("retry-after", String(details.retryAfterSeconds));
  return Response.json(body, { status, headers });
}
