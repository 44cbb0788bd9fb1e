import { SOCKET_TOKEN_PREFIX } from "../../core/api/client.ts";
import { AppError } from "../../core/errors.ts";
import type { Database } from "../../durable-objects/shared/database.ts";
import { mayJoin, notAdmitted } from "../auth/admission.ts";
import { requireOwnOrigin } from "../auth/origin.ts";
import type { Principal } from "../auth/principal.ts";
import { readCookie, SESSION_COOKIE, sessionPrincipal } from "../auth/sessions.ts";
import { tokenPrincipal } from "../auth/tokens.ts";

export const bearerToken = (request: Request) =>
  /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];

export const socketProtocols = (request: Request) =>
  request.headers.get("sec-websocket-protocol")?.split(/\s*,\s*/) ?? [];

function identify(env: Env, db: Database, request: Request): Promise<Principal> {
  const offered = socketProtocols(request).find((protocol) => protocol.startsWith(SOCKET_TOKEN_PREFIX));
  const token = bearerToken(request) ?? offered?.slice(SOCKET_TOKEN_PREFIX.length);
  if (token) return tokenPrincipal(env, db, token);
  const session = readCookie(request, SESSION_COOKIE);
  if (!session) throw new AppError("UNAUTHORIZED", "Send a token, as `Authorization: Bearer <token>`.");
  requireOwnOrigin(env, request);
  return sessionPrincipal(db, request, session);
}

/** Finds who is calling, by their token or else their browser's session. */
export async function authenticate(env: Env, db: Database, request: Request): Promise<Principal> {
  const principal = await identify(env, db, request);
  if (!mayJoin(env, principal.user)) throw new AppError("UNAUTHORIZED", notAdmitted(principal.user));
  return principal;
}
