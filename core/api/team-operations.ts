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
import { change, creation, listing, type Operations } from "./operation.ts";

export const teamOperations = {
  "GET /sign-in-methods": {
    summary: "How people sign in to this server",
    public: true,
    response: z.object({ github: z.boolean(), local: z.boolean().describe("With the link that `cw serve` prints.") }),
  },
  "DELETE /me/session": { summary: "Sign this browser out", sessionOnly: true },
  "PUT /me/workspace": {
    ...change("Choose the workspace that this browser opens", z.strictObject({ workspaceId: id }), membershipSchema),
    sessionOnly: true,
  },
  "POST /me/invitations/{id}/accept": { summary: "Join a workspace", response: membershipSchema, sessionOnly: true },
  "DELETE /me/invitations/{id}": { summary: "Decline an invitation", sessionOnly: true },
  "DELETE /me/membership": { summary: "Leave the workspace", personal: true },

  "POST /workspaces": {
    ...creation("Create a workspace", z.strictObject({ name }), membershipSchema),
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

  "GET /members": listing("List members", memberSchema, listQuery(["createdAt"], { role: z.enum(roles).optional() })),
  "PATCH /members/{id}": { ...change("Change a member's role", updateMemberSchema, memberSchema), scope: "admin" },
  "DELETE /members/{id}": {
    summary: "Remove a member; their tokens are revoked and their streams closed",
    scope: "admin",
  },

  "POST /invitations": {
    ...creation("Invite a GitHub user; they see it when they sign in", createInvitationSchema, invitationSchema),
    scope: "admin",
  },
  "GET /invitations": {
    ...listing("List open invitations", invitationSchema, listQuery(["createdAt", "login"], {})),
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
