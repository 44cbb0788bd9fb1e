import { z } from "zod";
import { roles } from "../access.ts";
import { id, listQuery, name, pageOf } from "../contracts/common.ts";
import {
  auditEntrySchema,
  createInvitationSchema,
  invitationSchema,
  memberSchema,
  membershipSchema,
  updateMemberSchema,
} from "../contracts/team.ts";
import type { Operations } from "./operation.ts";

export const teamOperations = {
  "GET /sign-in-methods": {
    summary: "How people sign in to this server",
    public: true,
    response: z.object({ github: z.boolean(), local: z.boolean().describe("With the link that `cw serve` prints.") }),
  },
  "DELETE /me/session": { summary: "Sign this browser out", sessionOnly: true },
  "PUT /me/workspace": {
    summary: "Choose the workspace that this browser opens",
    body: z.strictObject({ workspaceId: id }),
    response: membershipSchema,
    sessionOnly: true,
  },
  "POST /me/invitations/{id}/accept": { summary: "Join a workspace", response: membershipSchema, sessionOnly: true },
  "DELETE /me/invitations/{id}": { summary: "Decline an invitation", sessionOnly: true },
  "DELETE /me/membership": { summary: "Leave the workspace", personal: true },

  "POST /workspaces": {
    summary: "Create a workspace",
    body: z.strictObject({ name }),
    response: membershipSchema,
    created: true,
    sessionOnly: true,
  },
  "GET /workspace/export": {
    summary: "Export the workspace as a .tar.gz, without its keys and secrets",
    response: "bytes",
    scope: "admin",
    audited: true,
  },
  "DELETE /workspace": {
    summary: "Delete the workspace and everything in it; its branches stay",
    query: z.object({ confirm: z.string().describe("The workspace's name.") }),
    scope: "admin",
  },

  "GET /members": {
    summary: "List members",
    query: listQuery(["createdAt"], { role: z.enum(roles).optional() }),
    response: pageOf(memberSchema),
  },
  "PATCH /members/{id}": {
    summary: "Change a member's role",
    body: updateMemberSchema,
    response: memberSchema,
    scope: "admin",
  },
  "DELETE /members/{id}": {
    summary: "Remove a member; their tokens are revoked and their streams closed",
    scope: "admin",
  },

  "POST /invitations": {
    summary: "Invite a GitHub user; they see it when they sign in",
    body: createInvitationSchema,
    response: invitationSchema,
    created: true,
    scope: "admin",
  },
  "GET /invitations": {
    summary: "List open invitations",
    query: listQuery(["createdAt", "login"], {}),
    response: pageOf(invitationSchema),
    scope: "admin",
  },
  "DELETE /invitations/{id}": { summary: "Withdraw an invitation", scope: "admin" },

  "GET /audit-entries": {
    summary: "List who changed what, by default the newest first",
    query: listQuery(["createdAt"], {
      userId: id.optional(),
      login: z.string().optional(),
      action: z.string().optional(),
      subjectId: id.optional(),
    }),
    response: pageOf(auditEntrySchema),
    scope: "admin",
  },
} as const satisfies Operations;
