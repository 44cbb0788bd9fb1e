/** Sessions of signed-in browsers. The cookie is a random secret, and only its hash is stored. */
import { and, asc, desc, eq, gt, lte } from "drizzle-orm";
import { parse, serialize } from "hono/utils/cookie";
import { scopesWithin } from "../../core/access.ts";
import { WORKSPACE_PARAMETER } from "../../core/api/client.ts";
import { AppError } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { memberTable, sessionTable, userTable } from "../../core/tables/team.ts";
import { sha256 } from "../../durable-objects/shared/crypto.ts";
import type { Database } from "../../durable-objects/shared/database.ts";
import type { Principal } from "./principal.ts";
import { randomSecret, userColumns } from "./tokens.ts";

export const SESSION_COOKIE = "session";
const SESSION_SECONDS = 30 * 86_400;

/** The `__Host-` prefix keeps a sibling host, such as a preview's, from setting one of our cookies. */
export const cookieName = (name: string) => `__Host-cw_${name}`;

export const readCookie = (request: Request, name: string) =>
  parse(request.headers.get("cookie") ?? "", cookieName(name))[cookieName(name)];

export const cookieHeader = (name: string, value: string, maxAgeSeconds: number) =>
  serialize(cookieName(name), value, {
    path: "/",
    secure: true,
    httpOnly: true,
    sameSite: "Lax",
    maxAge: maxAgeSeconds,
  });

/** Returns the `Set-Cookie` header. */
export async function startSession(db: Database, userId: string): Promise<string> {
  const secret = randomSecret();
  const expiresAt = isoTime(Date.now() + SESSION_SECONDS * 1000);
  await db.batch([
    db.delete(sessionTable).where(lte(sessionTable.expiresAt, isoTime(Date.now()))),
    db.insert(sessionTable).values({ userId, hash: await sha256(secret), expiresAt }),
  ]);
  return cookieHeader(SESSION_COOKIE, secret, SESSION_SECONDS);
}

/** Finds a session's user, in the workspace that the request names, or else the last chosen, or the first joined. */
export async function sessionPrincipal(db: Database, request: Request, secret: string): Promise<Principal> {
  const named = new URL(request.url).searchParams.get(WORKSPACE_PARAMETER);
  const found = await db
    .select({ session: sessionTable, user: userColumns, workspaceId: memberTable.workspaceId, role: memberTable.role })
    .from(sessionTable)
    .innerJoin(userTable, eq(userTable.id, sessionTable.userId))
    .leftJoin(
      memberTable,
      and(eq(memberTable.userId, sessionTable.userId), named ? eq(memberTable.workspaceId, named) : undefined),
    )
    .where(and(eq(sessionTable.hash, await sha256(secret)), gt(sessionTable.expiresAt, isoTime(Date.now()))))
    .orderBy(desc(eq(memberTable.workspaceId, sessionTable.currentWorkspaceId)), asc(memberTable.createdAt))
    .limit(1)
    .get();
  if (!found) throw new AppError("UNAUTHORIZED", "This browser's session has ended. Sign in again.");
  const { session, user, workspaceId, role } = found;
  return {
    user,
    workspaceId: workspaceId ?? "",
    role,
    scopes: role ? scopesWithin(role, ["admin"]) : [],
    credential: { kind: "session", id: session.id, name: "browser", scopes: ["admin"], expiresAt: session.expiresAt },
  };
}
