/** What a signed-in browser does across workspaces. */
import { eq } from "drizzle-orm";
import { AppError, notFound } from "../../core/errors.ts";
import { newId } from "../../core/tables/columns.ts";
import { auditTable, invitationTable, memberTable, sessionTable } from "../../core/tables/team.ts";
import { workspaceTable } from "../../core/tables/workspace.ts";
import { announce, closeStreams } from "../../durable-objects/shared/objects.ts";
import { isHosted } from "../../durable-objects/shared/outbound.ts";
import { isListed } from "../auth/admission.ts";
import { signInClient } from "../auth/github.ts";
import { cookieHeader, SESSION_COOKIE } from "../auth/sessions.ts";
import type { BaseRequest, Handlers } from "../http/api-request.ts";
import { auditEntry } from "../http/audit.ts";
import { invitationsFor, membershipsOf } from "./me.ts";

const thisSession = ({ principal }: BaseRequest) => eq(sessionTable.id, principal.credential.id);

const switchTo = (request: BaseRequest, currentWorkspaceId: string) =>
  request.db.update(sessionTable).set({ currentWorkspaceId }).where(thisSession(request));

async function ownInvitation({ db, principal, id }: BaseRequest & { id: string }) {
  const invitation = (await invitationsFor(db, principal.user.githubId ?? 0)).find((open) => open.id === id);
  if (!invitation) throw new AppError("NOT_FOUND", "The invitation has expired or been withdrawn.");
  return invitation;
}

export const sessionRoutes = {
  "GET /sign-in-methods": async (request) => ({
    github: (await signInClient(request)) !== undefined,
    local: !isHosted(request.env),
  }),

  "DELETE /me/session": async (request) => {
    const { env, db, principal } = request;
    await db.delete(sessionTable).where(thisSession(request));
    for (const { id: workspaceId } of await membershipsOf(db, principal.user.id))
      await closeStreams({ env, workspaceId }, { credentialId: principal.credential.id });
    return new Response(null, { status: 204, headers: { "set-cookie": cookieHeader(SESSION_COOKIE, "", 0) } });
  },

  "PUT /me/workspace": async (request) => {
    const { db, principal, body } = request;
    const membership = (await membershipsOf(db, principal.user.id)).find(({ id }) => id === body.workspaceId);
    if (!membership) throw notFound("workspace", body.workspaceId);
    await switchTo(request, membership.id);
    return membership;
  },

  "POST /workspaces": async (request) => {
    const { env, db, principal, body } = request;
    if (!isListed(env, principal.user))
      throw new AppError("FORBIDDEN", "Only people whom the operator has listed by name may create a workspace.");
    const workspaceId = newId();
    const entry = auditEntry({ ...request, workspaceId }, "POST /workspaces");
    await db.batch([
      db.insert(workspaceTable).values({ id: workspaceId, name: body.name }),
      db.insert(memberTable).values({ workspaceId, userId: principal.user.id, role: "owner" }),
      db.insert(auditTable).values({ ...entry, subjectId: workspaceId, subject: body.name, status: 201 }),
      switchTo(request, workspaceId),
    ]);
    return { id: workspaceId, name: body.name, role: "owner" };
  },

  "POST /me/invitations/{id}/accept": async (request) => {
    const { env, db, principal } = request;
    const { id, workspaceId, workspaceName, role } = await ownInvitation(request);
    const entry = auditEntry({ ...request, workspaceId, body: { role } }, "POST /me/invitations/{id}/accept");
    await db.batch([
      db.delete(invitationTable).where(eq(invitationTable.id, id)),
      db.insert(memberTable).values({ workspaceId, userId: principal.user.id, role }).onConflictDoNothing(),
      db.insert(auditTable).values({ ...entry, status: 200 }),
      switchTo(request, workspaceId),
    ]);
    await announce({ env, workspaceId }, "member:updated");
    return { id: workspaceId, name: workspaceName, role };
  },

  "DELETE /me/invitations/{id}": async (request) => {
    const { env, db } = request;
    const { id, workspaceId } = await ownInvitation(request);
    const entry = auditEntry({ ...request, workspaceId }, "DELETE /me/invitations/{id}");
    await db.batch([
      db.delete(invitationTable).where(eq(invitationTable.id, id)),
      db.insert(auditTable).values({ ...entry, status: 204 }),
    ]);
    await announce({ env, workspaceId }, "member:updated");
  },
} satisfies Partial<Handlers>;
