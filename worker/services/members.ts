/** A workspace's members and their roles. */

import { and, eq, inArray, isNull, ne, notExists, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import { type Role, scopesWithin } from "../../core/access.ts";
import type { Member } from "../../core/contracts/team.ts";
import { invalid, notFound } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { builtInOwnerId, invitationTable, memberTable, userTable } from "../../core/tables/team.ts";
import { tokenTable } from "../../core/tables/workspace.ts";
import { findRow, ownRow, ownRows, readRow, type Scope, selectRows } from "../../durable-objects/shared/database.ts";
import { announce, closeStreams } from "../../durable-objects/shared/objects.ts";
import { requireOfCredential } from "../auth/principal.ts";
import { LOCAL_ID, scopesOf } from "../auth/tokens.ts";
import type { Caller } from "./caller.ts";
import { keyIn } from "./lists.ts";

type MemberRow = typeof memberTable.$inferSelect;

export async function withNames({ db }: Scope, rows: MemberRow[]): Promise<Member[]> {
  const userIds = rows.map(({ userId }) => userId);
  const users = await db.select().from(userTable).where(keyIn(userTable.id, userIds));
  return rows.map((row) => {
    const { login = "", name = null } = users.find(({ id }) => id === row.userId) ?? {};
    return { ...row, login, name };
  });
}

/** A SQL condition, checked in the same statement as the change, so that two owners cannot each remove the other. */
function anotherOwnerStays({ db, workspaceId }: Scope, memberId: string): SQL {
  const other = alias(memberTable, "other");
  const owners = and(eq(other.workspaceId, workspaceId), eq(other.role, "owner"), ne(other.id, memberId));
  return sql`exists ${db.select({ id: other.id }).from(other).where(owners)}`;
}

/** A guarded change matches no row if the member is the last owner, or has been removed meanwhile. */
const whyUnchanged = async (scope: Scope, id: string) =>
  (await findRow(scope, memberTable, id))
    ? invalid("A workspace needs an owner. Make someone else one first, or delete the workspace.")
    : notFound("member", id);

function refuseLocalOwner({ env }: Scope, { userId }: MemberRow): void {
  if (env.CW_LOCAL_TOKEN && userId === builtInOwnerId(LOCAL_ID))
    throw invalid("`cw serve` itself runs as this owner, so it has to stay one.");
}

/** An owner's invitations end with their role, or they could get back in by inviting a second account of their own. */
function withdrawInvitationsOfFormerOwners({ db, workspaceId }: Scope) {
  const stillOwner = and(
    eq(memberTable.workspaceId, workspaceId),
    eq(memberTable.userId, invitationTable.inviterId),
    eq(memberTable.role, "owner"),
  );
  const inviterGone = notExists(db.select().from(memberTable).where(stillOwner));
  return db.delete(invitationTable).where(and(eq(invitationTable.workspaceId, workspaceId), inviterGone));
}

/** A condition on members, for those whose login or name contains the text. */
export function isNamed({ db }: Scope, text: string): SQL {
  const named = sql`instr(lower(${userTable.login} || ' ' || coalesce(${userTable.name}, '')), lower(${text})) > 0`;
  return inArray(memberTable.userId, db.select({ id: userTable.id }).from(userTable).where(named));
}

export async function changeRole(scope: Scope, id: string, role: Role) {
  const member = await readRow(scope, memberTable, id);
  if (role !== "owner") refuseLocalOwner(scope, member);
  const changeable = and(ownRow(scope, memberTable, id), role === "owner" ? undefined : anotherOwnerStays(scope, id));
  const [rows] = await scope.db.batch([
    scope.db.update(memberTable).set({ role }).where(changeable).returning(),
    withdrawInvitationsOfFormerOwners(scope),
  ]);
  const [changed] = await withNames(scope, rows);
  if (!changed) throw await whyUnchanged(scope, id);
  await announce(scope, "member:updated");
  // Clients reconnect to the streams that the new role still allows.
  if (member.role !== role) await closeStreams(scope, { userId: member.userId });
  return changed;
}

export async function removeMember(scope: Scope, id: string) {
  const { db } = scope;
  const member = await readRow(scope, memberTable, id);
  refuseLocalOwner(scope, member);
  const thisMember = ownRow(scope, memberTable, id);
  const isGone = notExists(db.select().from(memberTable).where(thisMember));
  const theirTokens = ownRows(scope, tokenTable, eq(tokenTable.userId, member.userId), isNull(tokenTable.revokedAt));
  const revokedAt = isoTime(Date.now());
  const removable = and(thisMember, anotherOwnerStays(scope, id));
  const [removed] = await db.batch([
    db.delete(memberTable).where(removable).returning(),
    db.update(tokenTable).set({ revokedAt }).where(and(theirTokens, isGone)),
    withdrawInvitationsOfFormerOwners(scope),
  ]);
  if (removed.length === 0) throw await whyUnchanged(scope, id);
  await closeStreams(scope, { userId: member.userId });
  await announce(scope, "member:updated");
  await announce(scope, "token:updated");
  return { ...(await withNames(scope, removed))[0] };
}

/** Leaving gives up the member's role and revokes their tokens, so the caller needs every scope that those have. */
export async function leaveWorkspace(caller: Caller) {
  const { principal } = caller;
  const member = await selectRows(caller, memberTable, eq(memberTable.userId, principal.user.id)).get();
  if (!member) return undefined;
  const tokens = await selectRows(
    caller,
    tokenTable,
    eq(tokenTable.userId, member.userId),
    isNull(tokenTable.revokedAt),
  );
  for (const scope of [...scopesWithin(member.role, ["admin"]), ...tokens.flatMap(scopesOf)])
    requireOfCredential(principal, scope);
  return removeMember(caller, member.id);
}
