import { and, eq, gt } from "drizzle-orm";
import type { Me } from "../../core/contracts/team.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { invitationTable, memberTable } from "../../core/tables/team.ts";
import { workspaceTable } from "../../core/tables/workspace.ts";
import type { Database } from "../../durable-objects/shared/database.ts";
import { isListed } from "../auth/admission.ts";
import type { BaseRequest, Handlers } from "../http/api-request.ts";

export const membershipsOf = (db: Database, userId: string) =>
  db
    .select({ id: workspaceTable.id, name: workspaceTable.name, role: memberTable.role })
    .from(memberTable)
    .innerJoin(workspaceTable, eq(workspaceTable.id, memberTable.workspaceId))
    .where(eq(memberTable.userId, userId))
    .orderBy(workspaceTable.name);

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
    .where(and(eq(invitationTable.githubId, githubId), gt(invitationTable.expiresAt, isoTime(Date.now()))));

async function describeCaller({ env, db, workspaceId, principal }: BaseRequest): Promise<Me> {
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

export const meRoutes = { "GET /me": describeCaller } satisfies Partial<Handlers>;
