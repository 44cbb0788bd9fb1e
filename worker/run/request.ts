import type { ActionArgs, ActionName, ActionResult } from "../../core/engine/decide.ts";
import { AppError, leaseOver } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { database, type Scope } from "../../durable-objects/shared/database.ts";
import { type ActionOptions, sendAction } from "../../durable-objects/shared/objects.ts";
import { type RunAddress, readRunToken } from "../../durable-objects/shared/run-tokens.ts";
import { bearerToken } from "../http/auth.ts";
import type { AppContext } from "../http/context.ts";

export type RunRequest = Scope &
  RunAddress & {
    request: Request;
    log: Logger;
    waitUntil(work: Promise<unknown>): void;
    sendAction<Name extends ActionName>(
      name: Name,
      args: ActionArgs<Name>,
      options?: ActionOptions,
    ): Promise<ActionResult<Name>>;
  };

function basicPassword(request: Request): string | undefined {
  const encoded = /^Basic +((?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?)$/.exec(
    request.headers.get("authorization") ?? "",
  )?.[1];
  return encoded && atob(encoded).replace(/^[^:]*:/, "");
}

/** For `catch`: a run whose initiative was deleted is told that its lease is over, which makes it stop. */
export function asLeaseError(error: unknown): never {
  throw error instanceof AppError && error.code === "NOT_FOUND" ? leaseOver() : error;
}

/** Checks only the token's signature. The initiative checks the run's lease when it is sent an action. */
export async function runRequest(c: AppContext): Promise<RunRequest> {
  const { env } = c;
  const request = c.req.raw;
  const address = await readRunToken(
    env,
    bearerToken(request) ?? request.headers.get("x-api-key") ?? basicPassword(request) ?? "",
  );
  Object.assign(c.var.logFields, address);
  return {
    ...address,
    env,
    db: database(env),
    request,
    log: c.var.log,
    waitUntil: (work) => c.executionCtx.waitUntil(work),
    sendAction: (name, args, options) =>
      sendAction(env, address, name, args, { ...options, fromWorker: true }).catch(asLeaseError),
  };
}
