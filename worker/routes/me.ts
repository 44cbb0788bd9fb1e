import { isHosted } from "../../durable-objects/shared/outbound.ts";
import { signInClient } from "../auth/github.ts";
import { cookieHeader, SESSION_COOKIE } from "../auth/sessions.ts";
import type { Handlers } from "../http/api-request.ts";
import { leaveWorkspace } from "../services/members.ts";
import { readPreferences, savePreferences } from "../services/preferences.ts";
import {
  acceptInvitation,
  createWorkspace,
  declineInvitation,
  describeCaller,
  signOut,
  switchWorkspace,
} from "../services/sessions.ts";

export const meRoutes = {
  "GET /sign-in-methods": async (request) => ({
    github: (await signInClient(request)) !== undefined,
    local: !isHosted(request.env),
  }),
  "GET /me": describeCaller,
  "DELETE /me/session": async (request) => {
    await signOut(request);
    return new Response(null, { status: 204, headers: { "set-cookie": cookieHeader(SESSION_COOKIE, "", 0) } });
  },
  "PUT /me/workspace": (request) => switchWorkspace(request, request.body.workspaceId),
  "POST /workspaces": (request) => createWorkspace(request, request.body.name),
  "POST /me/invitations/{id}/accept": (request) => acceptInvitation(request, request.id),
  "DELETE /me/invitations/{id}": (request) => declineInvitation(request, request.id),
  "DELETE /me/membership": leaveWorkspace,

  "GET /preferences": readPreferences,
  "PATCH /preferences": (request) => savePreferences(request, request.body),
} satisfies Partial<Handlers>;
