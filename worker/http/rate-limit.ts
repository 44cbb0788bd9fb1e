import { AppError } from "../../core/errors.ts";
import { RateLimiter } from "../../core/rate-limit.ts";
import { remember } from "../../core/remember.ts";
import { isDamage } from "../../durable-objects/shared/damage.ts";
import type { Database } from "../../durable-objects/shared/database.ts";
import { callWorkspace } from "../../durable-objects/shared/objects.ts";
import { rateLimits } from "../../durable-objects/shared/settings.ts";
import type { Principal } from "../auth/principal.ts";
import { authenticate } from "./auth.ts";
import type { AppContext } from "./context.ts";

/** An isolate takes a hundredth of a caller's rate limit at a time, so most requests need no call to the workspace. */
const SHARES = 100;

const drawn = new Map<string, number>();
const inThisIsolate = new RateLimiter();

function tooMany(perMinute: number, waitMs: number): AppError {
  const retryAfterSeconds = Math.max(1, Math.ceil(waitMs / 1000));
  const message = `Too many requests: the limit is ${perMinute} a minute. Try again in ${retryAfterSeconds} s.`;
  return new AppError("RATE_LIMITED", message, { retryAfterSeconds });
}

/** Limits callers that have no workspace, by IP address. Each isolate counts by itself, so the limit is approximate. */
export function limitByAddress(env: Env, request: Request): void {
  const perMinute = rateLimits(env).anonymous;
  const address = request.headers.get("cf-connecting-ip") ?? "";
  const { granted, waitMs } = inThisIsolate.take(address, perMinute, 1, Date.now());
  if (granted === 0) throw tooMany(perMinute, waitMs);
}

async function limitCaller(env: Env, request: Request, { workspaceId, credential }: Principal): Promise<void> {
  if (!workspaceId) return limitByAddress(env, request);
  const key = `${workspaceId} ${credential.id}`;
  if (!drawn.get(key)) {
    const perMinute = rateLimits(env).signedIn;
    const { granted, waitMs } = await callWorkspace(env, workspaceId, (workspace) =>
      workspace.takeRequests(credential.id, perMinute, Math.ceil(perMinute / SHARES)),
    ).catch((error: unknown) => {
      // The doctor and the export must still work, so this isolate counts by itself.
      if (isDamage(error)) return inThisIsolate.take(key, perMinute, 1, Date.now());
      throw error;
    });
    if (granted === 0) throw tooMany(perMinute, waitMs);
    remember(drawn, key, (drawn.get(key) ?? 0) + granted);
  }
  remember(drawn, key, (drawn.get(key) ?? 1) - 1);
}

/** Finds who is calling, and counts the request against them or, if they are refused, against their address. */
export async function admitCaller(c: AppContext, db: Database): Promise<Principal> {
  const { env } = c;
  const request = c.req.raw;
  const principal = await authenticate(env, db, request).catch((error: unknown) => {
    if (error instanceof AppError) limitByAddress(env, request);
    throw error;
  });
  const { workspaceId, credential } = principal;
  Object.assign(c.var.logFields, { workspaceId, [`${credential.kind}Id`]: credential.id });
  await limitCaller(env, request, principal);
  return principal;
}
