import { eq } from "drizzle-orm";
import { SOCKET_TOKEN_PREFIX } from "../../core/api/client.ts";
import { AppError } from "../../core/errors.ts";
import { tokenTable, workspaceTable } from "../../core/tables/workspace.ts";
import type { Env } from "../env.ts";
import { sameSecret, sha256 } from "../services/crypto.ts";
import type { Database } from "../services/database.ts";

const LOCAL_ID = "local";

export const bearerToken = (request: Request) =>
  /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];

export const socketProtocols = (request: Request) =>
  request.headers.get("sec-websocket-protocol")?.split(/\s*,\s*/) ?? [];

/** Finds the workspace that a request's token belongs to. Only a hash of each token is stored. */
export async function authenticate(
  env: Env,
  db: Database,
  request: Request,
): Promise<{ workspaceId: string; tokenId: string }> {
  const offered = socketProtocols(request).find((protocol) => protocol.startsWith(SOCKET_TOKEN_PREFIX));
  const token = bearerToken(request) ?? offered?.slice(SOCKET_TOKEN_PREFIX.length);
  if (!token) throw new AppError("UNAUTHORIZED", "Send a token, as `Authorization: Bearer <token>`.");
  const hash = await sha256(token);
  const [known] = await db
    .select({ workspaceId: tokenTable.workspaceId, tokenId: tokenTable.id })
    .from(tokenTable)
    .where(eq(tokenTable.hash, hash));
  if (known) return known;
  if (!env.CW_LOCAL_TOKEN || !sameSecret(hash, await sha256(env.CW_LOCAL_TOKEN))) {
    throw new AppError("UNAUTHORIZED", "The token is not known to this server.");
  }
  await db.batch([
    db.insert(workspaceTable).values({ id: LOCAL_ID, name: "Local" }).onConflictDoNothing(),
    db
      .insert(tokenTable)
      .values({ id: LOCAL_ID, workspaceId: LOCAL_ID, name: "Owner", hash })
      .onConflictDoUpdate({ target: tokenTable.id, set: { hash } }),
  ]);
  return { workspaceId: LOCAL_ID, tokenId: LOCAL_ID };
}
