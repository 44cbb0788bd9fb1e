import { and, eq, isNull, lt, or } from "drizzle-orm";
import { AppError } from "../../core/errors.ts";
import { idempotencyTable as table } from "../../core/tables/workspace.ts";
import { seal, sha256, unseal } from "../../durable-objects/shared/crypto.ts";
import { retryWrite, type Scope } from "../../durable-objects/shared/database.ts";
import { loggerFor } from "../../durable-objects/shared/settings.ts";

const KEY_LIFETIME_MS = 86_400_000;
/** After this long, a first request that never finished is taken to have died. */
const ABANDONED_MS = 60_000;
const MAX_KEY_CHARS = 255;
const MAX_STORED_CHARS = 400_000;

/** Serves a POST once for its `Idempotency-Key`. A failure is not remembered, so the key can be used again. */
export async function idempotently(
  scope: Scope,
  request: { key: string; caller: string; path: string; body: Uint8Array },
  serve: (actionId: string) => Promise<Response>,
): Promise<Response> {
  const { db, workspaceId } = scope;
  if (request.key.length > MAX_KEY_CHARS)
    throw new AppError("VALIDATION_ERROR", `Idempotency-Key is limited to ${MAX_KEY_CHARS} characters.`);
  // A response can hold a new token, so it is replayed only to whoever was first given it.
  const key = `${request.caller} ${request.key}`;
  const requestHash = await sha256(`${key} ${request.path} ${await sha256(request.body)}`);
  const now = Date.now();
  const thisKey = and(eq(table.workspaceId, workspaceId), eq(table.key, key));
  const expired = or(
    lt(table.startedAt, now - KEY_LIFETIME_MS),
    and(thisKey, isNull(table.status), lt(table.startedAt, now - ABANDONED_MS)),
  );
  const [, claimed, [earlier]] = await db.batch([
    db.delete(table).where(expired),
    db
      .insert(table)
      .values({ workspaceId, key, requestHash, startedAt: now })
      .onConflictDoNothing()
      .returning({ key: table.key }),
    db.select().from(table).where(thisKey),
  ]);

  if (claimed.length === 0 && earlier) {
    if (earlier.requestHash !== requestHash)
      throw new AppError("CONFLICT", "This Idempotency-Key was used for a different request.");
    if (earlier.status === null)
      throw new AppError("LOCKED", "The first request with this Idempotency-Key is still being served.");
    if (earlier.sealedBody === null)
      throw new AppError("CONFLICT", "This request has been served, but its response was too large to keep.");
    const headers = { "content-type": "application/json", "idempotency-replayed": "true" };
    return new Response(await unseal(scope, earlier.sealedBody), { status: earlier.status, headers });
  }

  // A repeated write must not touch the claim of a later request with this key.
  const thisClaim = and(thisKey, eq(table.startedAt, now));
  // The caller is owed the request's own outcome. A claim that stays unfinished is abandoned in time.
  const finish = (write: () => Promise<unknown>) =>
    retryWrite(write).catch((error: unknown) =>
      loggerFor(scope.env, { workspaceId }).warn("An Idempotency-Key's outcome could not be stored", { error }),
    );
  const response = await serve(requestHash).catch(async (error: unknown) => {
    await finish(() => db.delete(table).where(thisClaim));
    throw error;
  });
  const text = await response.text();
  const sealedBody = text.length <= MAX_STORED_CHARS ? await seal(scope, text) : null;
  await finish(() => db.update(table).set({ status: response.status, sealedBody }).where(thisClaim));
  return new Response(text, response);
}
