import { and, eq, gt, inArray, isNull, lte, ne, notExists, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import type { Member } from "../../core/contracts/team.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { builtInOwnerId, invitationTable, memberTable, userTable } from "../../core/tables/team.ts";
import { tokenTable } from "../../core/tables/workspace.ts";
import { DAY_MS } from "../../core/time.ts";
import { ownRow, readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { announce, closeStreams } from "../../durable-objects/shared/objects.ts";
import { mayJoin, notAdmitted } from "../auth/admission.ts";
import { githubTokenOf, readGithubUser, signInClient } from "../auth/github.ts";
import { LOCAL_ID } from "../auth/tokens.ts";
import type { BaseRequest, Handlers } from "../http/api-request.ts";
import { keyIn, listRows } from "../http/lists.ts";

const INVITATION_LIFETIME_MS = 7 * DAY_MS;

type MemberRow = typeof memberTable.$inferSelect;

async function withNames({ db }: Scope, rows: MemberRow[]): Promise<Member[]> {
  const userIds = rows.map(({ userId }) => userId);
  const users = await db.select().from(userTable).where(keyIn(userTable.id, userIds));
  return rows.map((row) => {
    const { login = "", name = null } = users.find(({ id }) => id === row.userId) ?? {};
    return { ...row, login, name };
  });
}

/** Part of the statement that it guards, so that two owners cannot each remove the other. */
function anotherOwnerStays({ db, workspaceId }: Scope, memberId: string): SQL {
  const other = alias(memberTable, "other");
  const owners = and(eq(other.workspaceId, workspaceId), eq(other.role, "owner"), ne(other.id, memberId));
  return sql`exists ${db.select({ id: other.id }).from(other).where(owners)}`;
}

const lastOwner = () => invalid("A workspace needs an owner. Make someone else one first, or delete the workspace.");

function refuseLocalOwner({ env }: Scope, { userId }: MemberRow): void {
  if (env.CW_LOCAL_TOKEN && userId === builtInOwnerId(LOCAL_ID))
    throw invalid("`cw serve` itself runs as this owner, so it has to stay one.");
}

/** Otherwise an owner on the way out could invite a second account of their own. */
function withdrawInvitationsOfFormerOwners({ db, workspaceId }: Scope) {
  const stillOwner = and(
    eq(memberTable.workspaceId, workspaceId),
    eq(memberTable.userId, invitationTable.inviterId),
    eq(memberTable.role, "owner"),
  );
  const inviterGone = notExists(db.select().from(memberTable).where(stillOwner));
  return db.delete(invitationTable).where(and(eq(invitationTable.workspaceId, workspaceId), inviterGone));
}

async function removeMember(request: BaseRequest, member: MemberRow) {
  const { db, workspaceId } = request;
  refuseLocalOwner(request, member);
  const thisMember = ownRow(request, memberTable, member.id);
  const theirTokens = and(eq(tokenTable.workspaceId, workspaceId), eq(tokenTable.userId, member.userId));
  const [removed] = await db.batch([
    db
      .delete(memberTable)
      .where(and(thisMember, anotherOwnerStays(request, member.id)))
      .returning(),
    db
      .update(tokenTable)
      .set({ revokedAt: isoTime(Date.now()) })
      .where(
        and(theirTokens, isNull(tokenTable.revokedAt), notExists(db.select().from(memberTable).where(thisMember))),
      ),
    withdrawInvitationsOfFormerOwners(request),
  ]);
  if (removed.length === 0) throw lastOwner();
  await closeStreams(request, { userId: member.userId });
  await announce(request, "member:updated");
  await announce(request, "token:updated");
  return { ...(await withNames(request, removed))[0] };
}

async function findInvitee(request: BaseRequest, login: string) {
  const { env, db, workspaceId, principal } = request;
  if (!(await signInClient(request)))
    throw invalid("Nobody could accept, since sign-in with GitHub is not set up on this server.");
  const person = await readGithubUser(env, { login, token: await githubTokenOf(request, principal.user.id) });
  if (!person) throw invalid(`GitHub has no user named "${login}".`);
  if (!mayJoin(env, person)) throw invalid(notAdmitted(person));
  const theirUser = db.select({ id: userTable.id }).from(userTable).where(eq(userTable.githubId, person.githubId));
  if (
    await db.$count(memberTable, and(eq(memberTable.workspaceId, workspaceId), inArray(memberTable.userId, theirUser)))
  )
    throw new AppError("CONFLICT", `${person.login} is already in this workspace.`);
  return person;
}

export const memberRoutes = {
  "GET /members": async (request) => {
    const { q, ...query } = request.query;
    const named = sql`instr(lower(${userTable.login} || ' ' || coalesce(${userTable.name}, '')), lower(${q})) > 0`;
    const where = q
      ? inArray(memberTable.userId, request.db.select({ id: userTable.id }).from(userTable).where(named))
      : undefined;
    const page = await listRows(request, memberTable, query, { where });
    return { ...page, items: await withNames(request, page.items) };
  },

  "PATCH /members/{id}": async (request) => {
    const { db, id, body } = request;
    const member = await readRow(request, memberTable, id);
    if (body.role !== "owner") refuseLocalOwner(request, member);
    const keepsAnOwner = body.role === "owner" ? undefined : anotherOwnerStays(request, id);
    const [rows] = await db.batch([
      db
        .update(memberTable)
        .set(body)
        .where(and(ownRow(request, memberTable, id), keepsAnOwner))
        .returning(),
      withdrawInvitationsOfFormerOwners(request),
    ]);
    const [changed] = await withNames(request, rows);
    if (!changed) throw lastOwner();
    await announce(request, "member:updated");
    // Those that the new role still allows are opened again by their clients.
    if (member.role !== body.role) await closeStreams(request, { userId: member.userId });
    return changed;
  },

  "DELETE /members/{id}": async (request) => removeMember(request, await readRow(request, memberTable, request.id)),

  "DELETE /me/membership": async (request) => {
    const { db, workspaceId, principal } = request;
    const mine = and(eq(memberTable.workspaceId, workspaceId), eq(memberTable.userId, principal.user.id));
    const member = await db.select().from(memberTable).where(mine).get();
    return member && removeMember(request, member);
  },

  "POST /invitations": async (request) => {
    const { db, workspaceId, principal, body } = request;
    const { githubId, login } = await findInvitee(request, body.login.replace(/^@/, ""));
    const terms = {
      login,
      role: body.role,
      invitedBy: principal.user.login,
      inviterId: principal.user.id,
      expiresAt: isoTime(Date.now() + INVITATION_LIFETIME_MS),
    };
    const expired = lte(invitationTable.expiresAt, isoTime(Date.now()));
    await db.delete(invitationTable).where(and(eq(invitationTable.workspaceId, workspaceId), expired));
    const row = await db
      .insert(invitationTable)
      .values({ workspaceId, githubId, ...terms })
      .onConflictDoUpdate({ target: [invitationTable.workspaceId, invitationTable.githubId], set: terms })
      .returning()
      .get();
    await announce(request, "member:updated");
    return row;
  },

  "GET /invitations": (request) =>
    listRows(request, invitationTable, request.query, {
      search: [invitationTable.login],
      where: gt(invitationTable.expiresAt, isoTime(Date.now())),
    }),

  "DELETE /invitations/{id}": async (request) => {
    const invitation = await readRow(request, invitationTable, request.id);
    await request.db.delete(invitationTable).where(ownRow(request, invitationTable, invitation.id));
    await announce(request, "member:updated");
    return invitation;
  },
} satisfies Partial<Handlers>;
