/** API tokens. Only a hash of each is stored. */

import { and, eq } from "drizzle-orm";
import { scopesWithin, TOKEN_PREFIX, type TokenScope } from "../../core/access.ts";
import { AppError } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { builtInOwnerId, memberTable, userTable } from "../../core/tables/team.ts";
import { type TokenRow, tokenTable, workspaceTable } from "../../core/tables/workspace.ts";
import { base64Url, sameSecret, sha256 } from "../../durable-objects/shared/crypto.ts";
import type { Database } from "../../durable-objects/shared/database.ts";
import type { Principal } from "./principal.ts";

/** The id of both the workspace and the token that `cw serve` starts with. */
export const LOCAL_ID = "local";
const LAST_USE_PRECISION_MS = 60_000;

export const randomSecret = () => base64Url(crypto.getRandomValues(new Uint8Array(32)));
export const randomToken = () => TOKEN_PREFIX + randomSecret();

export const scopesOf = (token: TokenRow): TokenScope[] => token.scopes ?? ["admin"];

export const userColumns = {
  id: userTable.id,
  login: userTable.login,
  name: userTable.name,
  githubId: userTable.githubId,
};

const refused = (why: string) => new AppError("UNAUTHORIZED", `The token ${why}.`);

const findToken = (db: Database, hash: string) =>
  db
    .select({ token: tokenTable, user: userColumns, role: memberTable.role })
    .from(tokenTable)
    .leftJoin(userTable, eq(userTable.id, tokenTable.userId))
    .leftJoin(
      memberTable,
      and(eq(memberTable.workspaceId, tokenTable.workspaceId), eq(memberTable.userId, tokenTable.userId)),
    )
    .where(eq(tokenTable.hash, hash))
    .get();

async function storeLocalToken(db: Database, hash: string): Promise<void> {
  await db.batch([
    db.insert(workspaceTable).values({ id: LOCAL_ID, name: "Local" }).onConflictDoNothing(),
    db
      .insert(tokenTable)
      .values({ id: LOCAL_ID, workspaceId: LOCAL_ID, name: "Owner", hash })
      .onConflictDoUpdate({ target: tokenTable.id, set: { hash } }),
  ]);
}

async function giveToBuiltInOwner(db: Database, { id, workspaceId }: TokenRow): Promise<void> {
  const userId = builtInOwnerId(workspaceId);
  await db.batch([
    db.insert(userTable).values({ id: userId, login: "owner", name: "Owner" }).onConflictDoNothing(),
    db.insert(memberTable).values({ workspaceId, userId, role: "owner" }).onConflictDoNothing(),
    db.update(tokenTable).set({ userId }).where(eq(tokenTable.id, id)),
  ]);
}

async function noteUse(db: Database, { id, lastUsedAt, updatedAt }: TokenRow): Promise<void> {
  if (lastUsedAt && Date.now() - Date.parse(lastUsedAt) < LAST_USE_PRECISION_MS) return;
  await db
    .update(tokenTable)
    .set({ lastUsedAt: isoTime(Date.now()), updatedAt })
    .where(eq(tokenTable.id, id))
    // The time of last use is not worth failing a request for, and the next request tries again.
    .catch(() => {});
}

export async function tokenPrincipal(env: Env, db: Database, secret: string): Promise<Principal> {
  const hash = await sha256(secret);
  const found = await findToken(db, hash);
  if (!found) {
    if (!env.CW_LOCAL_TOKEN || !sameSecret(hash, await sha256(env.CW_LOCAL_TOKEN)))
      throw refused("is not known to this server");
    await storeLocalToken(db, hash);
    return tokenPrincipal(env, db, secret);
  }
  const { token, user, role } = found;
  if (token.revokedAt) throw refused("has been revoked");
  if (token.expiresAt && Date.parse(token.expiresAt) <= Date.now()) throw refused(`expired at ${token.expiresAt}`);
  if (token.userId === null) {
    await giveToBuiltInOwner(db, token);
    return tokenPrincipal(env, db, secret);
  }
  if (!user || !role) throw refused("belongs to someone who is no longer in its workspace");
  await noteUse(db, token);
  const { id, name, expiresAt, workspaceId } = token;
  const scopes = scopesOf(token);
  return {
    user,
    workspaceId,
    role,
    scopes: scopesWithin(role, scopes),
    credential: { kind: "token", id, name, scopes, expiresAt },
  };
}
