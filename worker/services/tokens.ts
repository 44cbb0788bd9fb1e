/** Creates, lists and revokes API tokens. `auth/tokens.ts` checks them. */

import { and, eq, isNotNull, isNull } from "drizzle-orm";
import type { QueryOf } from "../../core/api/client.ts";
import type { Token } from "../../core/contracts/team.ts";
import { AppError, invalid, notFound } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { userTable } from "../../core/tables/team.ts";
import { type TokenRow, tokenTable } from "../../core/tables/workspace.ts";
import { DAY_MS } from "../../core/time.ts";
import { sha256 } from "../../durable-objects/shared/crypto.ts";
import { readRow, updateRow } from "../../durable-objects/shared/database.ts";
import { announce, closeStreams } from "../../durable-objects/shared/objects.ts";
import { type Principal, requireOfCredential, requireScope } from "../auth/principal.ts";
import { LOCAL_ID, randomToken, scopesOf } from "../auth/tokens.ts";
import type { Caller, ParsedBody } from "./caller.ts";
import { keyIn, listRows, mapPage } from "./lists.ts";

const LOGIN_LIFETIME_MS = 90 * DAY_MS;

const present = (row: TokenRow, login: string | null): Token => ({ ...row, scopes: scopesOf(row), login });

/** A new token expires no later than the token that makes it, which could otherwise prolong its own access. */
const latestExpiry = ({ credential }: Principal) => (credential.kind === "token" ? credential.expiresAt : null);

function checkedExpiry(principal: Principal, wanted: string | null | undefined): string | null {
  const latest = latestExpiry(principal);
  if (!wanted) return latest;
  const expiresAt = isoTime(Date.parse(wanted));
  if (Date.parse(wanted) <= Date.now()) throw invalid(`The expiry, ${expiresAt}, has already passed.`);
  if (latest && expiresAt > latest)
    throw invalid(`A token cannot outlive the one that makes it, which expires at ${latest}.`);
  return expiresAt;
}

async function store(caller: Caller, fields: Pick<TokenRow, "name" | "hash" | "scopes" | "expiresAt">): Promise<Token> {
  const { db, workspaceId, principal, createdId: id } = caller;
  const values = { ...fields, id, workspaceId, userId: principal.user.id };
  // An earlier try may have stored the token. Its secret was never kept, so it is given this one.
  const [retried] = await db.update(tokenTable).set({ hash: fields.hash }).where(eq(tokenTable.id, id)).returning();
  const row = retried ?? (await db.insert(tokenTable).values(values).onConflictDoNothing().returning().get());
  if (!row) throw new AppError("CONFLICT", "This sign-in has been approved before. Run `cw login` again.");
  await announce(caller, "token:updated");
  return present(row, principal.user.login);
}

export async function createToken(caller: Caller, body: ParsedBody<"POST /tokens">) {
  const { principal } = caller;
  for (const scope of body.scopes) requireScope(principal, scope);
  const token = randomToken();
  const expiresAt = checkedExpiry(principal, body.expiresAt);
  const fields = { name: body.name, hash: await sha256(token), scopes: [...new Set(body.scopes)], expiresAt };
  return { ...(await store(caller, fields)), token };
}

export function approveLogin(caller: Caller, body: ParsedBody<"POST /logins">) {
  const { principal } = caller;
  const [usual, latest] = [isoTime(Date.now() + LOGIN_LIFETIME_MS), latestExpiry(principal)];
  return store(caller, { ...body, scopes: principal.scopes, expiresAt: latest && latest < usual ? latest : usual });
}

export async function listTokens(caller: Caller, query: QueryOf<"GET /tokens">) {
  const { db, principal } = caller;
  const where = and(
    query.revoked ? isNotNull(tokenTable.revokedAt) : isNull(tokenTable.revokedAt),
    principal.scopes.includes("admin") ? undefined : eq(tokenTable.userId, principal.user.id),
  );
  const page = await listRows(caller, tokenTable, query, { search: [tokenTable.name], where });
  const holderIds = page.items.flatMap(({ userId }) => userId ?? []);
  const holders = await db.select().from(userTable).where(keyIn(userTable.id, holderIds));
  return mapPage(page, (row) => present(row, holders.find(({ id }) => id === row.userId)?.login ?? null));
}

export async function revokeToken(caller: Caller, id: string) {
  const { env, principal } = caller;
  const token = await readRow(caller, tokenTable, id);
  if (token.userId !== principal.user.id && !principal.scopes.includes("admin")) throw notFound("token", id);
  for (const scope of scopesOf(token)) requireOfCredential(principal, scope);
  if (id === LOCAL_ID && env.CW_LOCAL_TOKEN)
    throw invalid(
      "`cw serve` itself runs on this token, so it cannot be revoked. `cw serve --rotate-key` replaces it.",
    );
  await updateRow(caller, tokenTable, id, { revokedAt: token.revokedAt ?? isoTime(Date.now()) });
  await closeStreams(caller, { credentialId: id });
  await announce(caller, "token:updated");
  return token;
}
