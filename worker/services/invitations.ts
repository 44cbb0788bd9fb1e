/** Invitations to join a workspace. */

import { and, eq, gt, inArray, not } from "drizzle-orm";
import { AppError, invalid } from "../../core/errors.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { invitationTable, memberTable, userTable } from "../../core/tables/team.ts";
import { workspaceTable } from "../../core/tables/workspace.ts";
import { DAY_MS } from "../../core/time.ts";
import { countRows, type Database, deleteRow, ownRows, type Scope } from "../../durable-objects/shared/database.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { mayJoin, notAdmitted } from "../auth/admission.ts";
import { githubTokenOf, readGithubUser, signInClient } from "../auth/github.ts";
import type { Caller, ParsedBody } from "./caller.ts";

const INVITATION_LIFETIME_MS = 7 * DAY_MS;

export const isUnexpired = () => gt(invitationTable.expiresAt, isoTime(Date.now()));

export const invitationsFor = (db: Database, githubId: number) =>
  db
    .select({
      id: invitationTable.id,
      workspaceId: invitationTable.workspaceId,
      workspaceName: workspaceTable.name,
      role: invitationTable.role,
      invitedBy: invitationTable.invitedBy,
    })
    .from(invitationTable)
    .innerJoin(workspaceTable, eq(workspaceTable.id, invitationTable.workspaceId))
    .where(and(eq(invitationTable.githubId, githubId), isUnexpired()));

async function findInvitee(caller: Caller, login: string) {
  const { env, db, principal } = caller;
  if (!(await signInClient(caller)))
    throw invalid("Nobody could accept, since sign-in with GitHub is not set up on this server.");
  const person = await readGithubUser(env, { login, token: await githubTokenOf(caller, principal.user.id) });
  if (!person) throw invalid(`GitHub has no user named "${login}".`);
  if (!mayJoin(env, person)) throw invalid(notAdmitted(person));
  const theirUser = db.select({ id: userTable.id }).from(userTable).where(eq(userTable.githubId, person.githubId));
  if (await countRows(caller, memberTable, inArray(memberTable.userId, theirUser)))
    throw new AppError("CONFLICT", `${person.login} is already in this workspace.`);
  return person;
}

export async function invite(caller: Caller, body: ParsedBody<"POST /invitations">) {
  const { db, workspaceId, principal } = caller;
  const { githubId, login } = await findInvitee(caller, body.login.replace(/^@/, ""));
  const expiresAt = isoTime(Date.now() + INVITATION_LIFETIME_MS);
  const terms = { login, role: body.role, invitedBy: principal.user.login, inviterId: principal.user.id, expiresAt };
  await db.delete(invitationTable).where(ownRows(caller, invitationTable, not(isUnexpired())));
  const row = await db
    .insert(invitationTable)
    .values({ workspaceId, githubId, ...terms })
    .onConflictDoUpdate({ target: [invitationTable.workspaceId, invitationTable.githubId], set: terms })
    .returning()
    .get();
  await announce(caller, "member:updated");
  return row;
}

export async function withdrawInvitation(scope: Scope, id: string) {
  const invitation = await deleteRow(scope, invitationTable, id);
  await announce(scope, "member:updated");
  return invitation;
}
