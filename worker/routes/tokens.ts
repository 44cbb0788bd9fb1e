import { and, eq, isNotNull, isNull } from "drizzle-orm";
import type { TokenScope } from "../../core/access.ts";
import type { Token } from "../../core/contracts/team.ts";
import { AppError, invalid, notFound } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { userTable } from "../../core/tables/team.ts";
import { type TokenRow, tokenTable } from "../../core/tables/workspace.ts";
import { DAY_MS } from "../../core/time.ts";
import { sha256 } from "../../durable-objects/shared/crypto.ts";
import { ownRow, readRow } from "../../durable-objects/shared/database.ts";
import { announce, closeStreams } from "../../durable-objects/shared/objects.ts";
import { type Principal, requireScope } from "../auth/principal.ts";
import { LOCAL_ID, randomToken, scopesOf } from "../auth/tokens.ts";
import type { BaseRequest, Handlers } from "../http/api-request.ts";
import { keyIn, listRows, mapPage } from "../http/lists.ts";

const LOGIN_LIFETIME_MS = 90 * DAY_MS;

const present = (row: TokenRow, login: string | null): Token => ({ ...row, scopes: scopesOf(row), login });

/** Otherwise a token could put off its own expiry by making another. */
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

async function store(
  request: BaseRequest,
  fields: { name: string; hash: string; scopes: TokenScope[]; expiresAt: string | null },
): Promise<Token> {
  const { db, workspaceId, principal } = request;
  const [row] = await db
    .insert(tokenTable)
    .values({ ...fields, workspaceId, userId: principal.user.id })
    .onConflictDoNothing()
    .returning();
  if (!row) throw new AppError("CONFLICT", "This sign-in has been approved before. Run `cw login` again.");
  await announce(request, "token:updated");
  return present(row, principal.user.login);
}

export const tokenRoutes = {
  "POST /tokens": async (request) => {
    const { principal, body } = request;
    for (const scope of body.scopes) requireScope(principal, scope);
    const token = randomToken();
    const expiresAt = checkedExpiry(principal, body.expiresAt);
    const fields = { name: body.name, hash: await sha256(token), scopes: [...new Set(body.scopes)], expiresAt };
    return { ...(await store(request, fields)), token };
  },

  "POST /logins": (request) => {
    const { principal, body } = request;
    const [usual, latest] = [isoTime(Date.now() + LOGIN_LIFETIME_MS), latestExpiry(principal)];
    return store(request, { ...body, scopes: principal.scopes, expiresAt: latest && latest < usual ? latest : usual });
  },

  "GET /tokens": async (request) => {
    const { db, principal, query } = request;
    const where = and(
      query.revoked ? isNotNull(tokenTable.revokedAt) : isNull(tokenTable.revokedAt),
      principal.scopes.includes("admin") ? undefined : eq(tokenTable.userId, principal.user.id),
    );
    const page = await listRows(request, tokenTable, query, { search: [tokenTable.name], where });
    const holderIds = page.items.flatMap(({ userId }) => userId ?? []);
    const holders = await db.select().from(userTable).where(keyIn(userTable.id, holderIds));
    return mapPage(page, (row) => present(row, holders.find(({ id }) => id === row.userId)?.login ?? null));
  },

  "DELETE /tokens/{id}": async (request) => {
    const { env, db, principal, id } = request;
    const token = await readRow(request, tokenTable, id);
    if (token.userId !== principal.user.id && !principal.scopes.includes("admin")) throw notFound("token", id);
    if (id === LOCAL_ID && env.CW_LOCAL_TOKEN)
      throw invalid("`cw serve` itself runs on this token, so it cannot be revoked.");
    await db
      .update(tokenTable)
      .set({ revokedAt: token.revokedAt ?? isoTime(Date.now()) })
      .where(ownRow(request, tokenTable, id));
    await closeStreams(request, { credentialId: id });
    await announce(request, "token:updated");
    return token;
  },
} satisfies Partial<Handlers>;
