import { and, eq, isNull, lt, ne, or } from "drizzle-orm";
import { v5 as uuidv5, v7 as uuidv7 } from "uuid";
import { AppError, isRefusal } from "../../core/errors.ts";
import { idempotencyTable as table } from "../../core/tables/workspace.ts";
import { seal, sha256, unseal } from "../../durable-objects/shared/crypto.ts";
import { retryWrite, type Scope } from "../../durable-objects/shared/database.ts";
import { loggerFor } from "../../durable-objects/shared/settings.ts";

const KEY_LIFETIME_MS = 86_400_000;
/** After this long, a first request that never finished is taken to have died. */
const ABANDONED_MS = 60_000;
/** The stored status of a request that may or may not have had its effect. */
const FAILED = 500;
const MAX_KEY_CHARS = 255;
const MAX_STORED_CHARS = 400_000;

/** The id that every try of one request shares. Like any other id, it begins with the time at which it was made. */
const idOf = (requestHash: string, startedAt: number) =>
  uuidv7({
    msecs: startedAt,
    random: Uint8Array.from(requestHash.match(/../g) ?? [], (hex) => Number.parseInt(hex, 16)),
  });

/** For a POST that is about no one workspace, and so has none to keep its key in. */
export const idFromKey = (caller: string, key: string, body: unknown) =>
  uuidv5(JSON.stringify([caller, key, body]), uuidv5.URL);

/**
 * Serves a POST once for its `Idempotency-Key`, and replays the response. A try that failed or died may have had its
 * effect, so the next is served with the same id, by which `serve` finds that effect again.
 */
export async function idempotently(
  scope: Scope,
  request: { key: string; caller: string; path: string; body: Uint8Array },
  serve: (id: string) => Promise<Response>,
): Promise<Response> {
  const { db, workspaceId } = scope;
  if (request.key.length > MAX_KEY_CHARS)
    throw new AppError("VALIDATION_ERROR", `Idempotency-Key is limited to ${MAX_KEY_CHARS} characters.`);
  // A response can hold a new token, so it is replayed only to whoever was first given it.
  const key = `${request.caller} ${request.key}`;
  const requestHash = await sha256(`${key} ${request.path} ${await sha256(request.body)}`);
  const now = Date.now();
  const thisKey = and(eq(table.workspaceId, workspaceId), eq(table.key, key));
  const isUnfinished = or(eq(table.status, FAILED), and(isNull(table.status), lt(table.startedAt, now - ABANDONED_MS)));
  const isReplaced = and(thisKey, isUnfinished, ne(table.requestHash, requestHash));
  const expired = or(lt(table.startedAt, now - KEY_LIFETIME_MS), isReplaced);
  const [, claimed, resumed, [earlier]] = await db.batch([
    db.delete(table).where(expired),
    db
      .insert(table)
      .values({ workspaceId, key, requestHash, startedAt: now })
      .onConflictDoNothing()
      .returning({ key: table.key }),
    db.update(table).set({ status: null }).where(and(thisKey, isUnfinished)).returning({ key: table.key }),
    db.select().from(table).where(thisKey),
  ]);

  if (claimed.length + resumed.length === 0 && earlier) {
    if (earlier.requestHash !== requestHash)
      throw new AppError("CONFLICT", "This Idempotency-Key was used for a different request.");
    if (earlier.status === null)
      throw new AppError("LOCKED", "The first request with this Idempotency-Key is still being served.");
    if (earlier.sealedBody === null)
      throw new AppError("CONFLICT", "This request has been served, but its response was too large to keep.");
    const headers = { "content-type": "application/json", "idempotency-replayed": "true" };
    return new Response(await unseal(scope, earlier.sealedBody), { status: earlier.status, headers });
  }

  const startedAt = earlier?.startedAt ?? now;
  // Matching on the start time keeps a late write from touching a later request that has the same key.
  const thisClaim = and(thisKey, eq(table.startedAt, startedAt));
  // A failure to store the outcome must not hide it from the caller. The key is then taken as abandoned after a while.
  const finish = (write: () => Promise<unknown>) =>
    retryWrite(write).catch((error: unknown) =>
      loggerFor(scope.env, { workspaceId }).warn("An Idempotency-Key's outcome could not be stored", { error }),
    );
  const response = await serve(idOf(requestHash, startedAt)).catch(async (error: unknown) => {
    const failed = db
      .update(table)
      .set({ status: FAILED })
      .where(and(thisClaim, isNull(table.status)));
    await finish(() => (isRefusal(error) && resumed.length === 0 ? db.delete(table).where(thisClaim) : failed));
    throw error;
  });
  const text = await response.text();
  const sealedBody = text.length <= MAX_STORED_CHARS ? await seal(scope, text) : null;
  await finish(() => db.update(table).set({ status: response.status, sealedBody }).where(thisClaim));
  return new Response(text, response);
}
