/** What a person does across workspaces: who they are, and switching to, creating and joining one. */

import { eq } from "drizzle-orm";
import type { Me } from "../../core/contracts/team.ts";
import { AppError, notFound } from "../../core/errors.ts";
import { auditTable, invitationTable, memberTable, sessionTable } from "../../core/tables/team.ts";
import { workspaceTable } from "../../core/tables/workspace.ts";
import { type Database, selectWorkspace } from "../../durable-objects/shared/database.ts";
import { announce, closeStreams } from "../../durable-objects/shared/objects.ts";
import { isListed } from "../auth/admission.ts";
import type { BaseRequest } from "../http/api-request.ts";
import { auditEntry } from "../http/audit.ts";
import type { Caller } from "./caller.ts";
import { invitationsFor } from "./invitations.ts";

const membershipsOf = (db: Database, userId: string) =>
  db
    .select({ id: workspaceTable.id, name: workspaceTable.name, role: memberTable.role })
    .from(memberTable)
    .innerJoin(workspaceTable, eq(workspaceTable.id, memberTable.workspaceId))
    .where(eq(memberTable.userId, userId))
    .orderBy(workspaceTable.name);

export async function describeCaller({ env, db, workspaceId, principal }: Caller): Promise<Me> {
  const { user, scopes, credential } = principal;
  const inBrowser = credential.kind === "session";
  const memberships = await membershipsOf(db, user.id);
  return {
    user,
    scopes,
    credential,
    workspace: memberships.find(({ id }) => id === workspaceId) ?? null,
    workspaces: memberships.filter(({ id }) => inBrowser || id === workspaceId),
    invitations: inBrowser && user.githubId !== null ? await invitationsFor(db, user.githubId) : [],
    mayCreateWorkspace: inBrowser && isListed(env, user),
  };
}

const thisSession = ({ principal }: Caller) => eq(sessionTable.id, principal.credential.id);

const switchTo = (caller: Caller, currentWorkspaceId: string) =>
  caller.db.update(sessionTable).set({ currentWorkspaceId }).where(thisSession(caller));

export async function signOut(caller: Caller): Promise<void> {
  const { env, db, principal } = caller;
  await db.delete(sessionTable).where(thisSession(caller));
  for (const { id: workspaceId } of await membershipsOf(db, principal.user.id))
    await closeStreams({ env, workspaceId }, { credentialId: principal.credential.id });
}

export async function switchWorkspace(caller: Caller, workspaceId: string) {
  const membership = (await membershipsOf(caller.db, caller.principal.user.id)).find(({ id }) => id === workspaceId);
  if (!membership) throw notFound("workspace", workspaceId);
  await switchTo(caller, workspaceId);
  return membership;
}

export async function createWorkspace(request: BaseRequest, name: string) {
  const { env, db, principal, createdId: workspaceId } = request;
  if (!isListed(env, principal.user))
    throw new AppError("FORBIDDEN", "Only people whom the operator has listed by name may create a workspace.");
  if (await selectWorkspace(db, workspaceId).get()) return switchWorkspace(request, workspaceId);
  const entry = auditEntry({ ...request, workspaceId }, "POST /workspaces");
  await db.batch([
    db.insert(workspaceTable).values({ id: workspaceId, name }),
    db.insert(memberTable).values({ workspaceId, userId: principal.user.id, role: "owner" }),
    db.insert(auditTable).values({ ...entry, subjectId: workspaceId, subject: name, status: 201 }),
    switchTo(request, workspaceId),
  ]);
  return { id: workspaceId, name, role: "owner" } as const;
}

async function ownInvitation({ db, principal }: Caller, id: string) {
  const invitation = (await invitationsFor(db, principal.user.githubId ?? 0)).find((open) => open.id === id);
  if (!invitation) throw new AppError("NOT_FOUND", "The invitation has expired or been withdrawn.");
  return invitation;
}

export async function acceptInvitation(request: BaseRequest, id: string) {
  const { env, db, principal } = request;
  const { workspaceId, workspaceName, role } = await ownInvitation(request, id);
  const entry = auditEntry({ ...request, workspaceId, body: { role } }, "POST /me/invitations/{id}/accept");
  await db.batch([
    db.delete(invitationTable).where(eq(invitationTable.id, id)),
    db.insert(memberTable).values({ workspaceId, userId: principal.user.id, role }).onConflictDoNothing(),
    db.insert(auditTable).values({ ...entry, status: 200 }),
    switchTo(request, workspaceId),
  ]);
  await announce({ env, workspaceId }, "member:updated");
  return { id: workspaceId, name: workspaceName, role };
}

export async function declineInvitation(request: BaseRequest, id: string): Promise<void> {
  const { env, db } = request;
  const { workspaceId } = await ownInvitation(request, id);
  const entry = auditEntry({ ...request, workspaceId }, "DELETE /me/invitations/{id}");
  await db.batch([
    db.delete(invitationTable).where(eq(invitationTable.id, id)),
    db.insert(auditTable).values({ ...entry, status: 204 }),
  ]);
  await announce({ env, workspaceId }, "member:updated");
}
