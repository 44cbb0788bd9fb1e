import { auditTable, invitationTable, memberTable } from "../../core/tables/team.ts";
import type { Handlers } from "../http/api-request.ts";
import { invite, isUnexpired, withdrawInvitation } from "../services/invitations.ts";
import { listRows } from "../services/lists.ts";
import { changeRole, isNamed, removeMember, withNames } from "../services/members.ts";
import { approveLogin, createToken, listTokens, revokeToken } from "../services/tokens.ts";

export const teamRoutes = {
  "GET /members": async (request) => {
    const { q, ...query } = request.query;
    const page = await listRows(request, memberTable, query, { where: q ? isNamed(request, q) : undefined });
    return { ...page, items: await withNames(request, page.items) };
  },
  "PATCH /members/{id}": (request) => changeRole(request, request.id, request.body.role),
  "DELETE /members/{id}": (request) => removeMember(request, request.id),

  "POST /invitations": (request) => invite(request, request.body),
  "GET /invitations": (request) =>
    listRows(request, invitationTable, request.query, { search: [invitationTable.login], where: isUnexpired() }),
  "DELETE /invitations/{id}": (request) => withdrawInvitation(request, request.id),

  "POST /tokens": (request) => createToken(request, request.body),
  "POST /logins": (request) => approveLogin(request, request.body),
  "GET /tokens": (request) => listTokens(request, request.query),
  "DELETE /tokens/{id}": (request) => revokeToken(request, request.id),

  "GET /audit-entries": (request) => {
    const search = [auditTable.login, auditTable.summary, auditTable.subject, auditTable.path];
    return listRows(request, auditTable, { ...request.query, order: request.query.order ?? "desc" }, { search });
  },
} satisfies Partial<Handlers>;
