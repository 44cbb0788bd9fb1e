import type { Context, MiddlewareHandler } from "hono";
import type { ErrorBody } from "../../core/contracts/common.ts";
import { AppError, type ErrorData } from "../../core/errors.ts";
import type { LogFields, Logger } from "../../core/log.ts";
import { newId } from "../../core/tables/columns.ts";
import { isDamage } from "../../durable-objects/shared/damage.ts";
import { rootMessage } from "../../durable-objects/shared/database.ts";
import { loggerFor } from "../../durable-objects/shared/settings.ts";
import { fullDisk } from "../services/stores.ts";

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

/** What the database's own errors mean to a caller. */
const databaseFaults: [RegExp, ErrorData["code"], string][] = [
  [/FOREIGN KEY constraint/, "NOT_FOUND", "Something that this request refers to has just been deleted."],
  [/SQLITE_FULL|Exceeded maximum DB size/, "UNAVAILABLE", "The server's disk or database is full. Free some space."],
  [/SQLITE_(CORRUPT|NOTADB)/, "INTERNAL_ERROR", "The server's database is damaged. `cw doctor` says what to do."],
];

/** An unexpected error is logged with its stack. The caller is told its cause if that is one that a person can mend. */
export async function toAppError(c: AppContext, error: unknown): Promise<AppError> {
  if (error instanceof AppError && !error.cause && !isDamage(error)) return error;
  if (!(error instanceof AppError)) c.var.log.error("Unexpected error", { error });
  const full = await fullDisk(c.env);
  if (full) return new AppError("UNAVAILABLE", `${full.detail} ${full.remedy}`, { cause: "disk_full" });
  if (error instanceof AppError) return error;
  const unknown = `Something went wrong on the server. Its log has the details, under the request id ${c.var.requestId}.`;
  const [, code = "INTERNAL_ERROR", message = unknown] =
    databaseFaults.find(([words]) => words.test(rootMessage(error))) ?? [];
  return new AppError(code, message);
}

export async function errorResponse(c: AppContext, thrown: unknown): Promise<Response> {
  const { code, message, status, details } = await toAppError(c, thrown);
  const requestContext = { requestId: c.var.requestId, method: c.req.method, path: c.req.path };
  const body: ErrorBody = { code, message, status, details, requestContext };
  const headers = new Headers(status === 401 ? { "www-authenticate": "Bearer" } : {});
  if (details?.retryAfterSeconds) headers.set("retry-after", String(details.retryAfterSeconds));
  return Response.json(body, { status, headers });
}
