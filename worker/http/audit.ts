import { and, desc, eq, isNotNull, sql } from "drizzle-orm";
import { type Operation, requiredScope } from "../../core/api/operation.ts";
import { operations, type Route } from "../../core/api/operations.ts";
import { newId } from "../../core/tables/columns.ts";
import { auditTable } from "../../core/tables/team.ts";
import { head } from "../../core/text.ts";
import { withAuditEntry } from "../../durable-objects/shared/audit.ts";
import type { BaseRequest } from "./api-request.ts";
import { successStatus } from "./openapi.ts";

/** The only text fields whose values are logged. For any other only the name is, since it may hold a secret. */
const HARMLESS_FIELDS = ["role", "scopes", "expiresAt"];
const NAMING_FIELDS = ["name", "title", "login"];
const MAX_CHARS = 300;

type Call = BaseRequest & { id?: string; body?: unknown };

const fieldsOf = (value: unknown): Record<string, unknown> => (typeof value === "object" ? { ...value } : {});

const describeFields = (body: unknown) =>
  Object.entries(fieldsOf(body)).map(([field, value]) =>
    value === null || ["number", "boolean"].includes(typeof value) || HARMLESS_FIELDS.includes(field)
      ? `${field}=${value}`
      : field,
  );

/** A `sessionOnly` route is left out: it acts on another workspace, and its service writes to that one's log. */
export function isAudited(route: string, operation: Operation): boolean {
  if (operation.public || operation.sessionOnly) return false;
  return operation.audited ?? (!route.startsWith("GET ") && requiredScope(route, operation) !== "read");
}

export function auditEntry({ workspaceId, principal, request, id, body }: Call, route: Route) {
  const { user, credential } = principal;
  return {
    id: newId(),
    workspaceId,
    userId: user.id,
    login: user.login,
    via: credential.name,
    tokenId: credential.kind === "token" ? credential.id : null,
    action: route,
    summary: operations[route].summary.replace(/[;:,] .*/, ""),
    path: head(new URL(request.url).pathname, MAX_CHARS),
    subjectId: id ?? null,
    fields: describeFields(body),
  };
}

/** A subquery for the name of something that was just deleted, which only earlier entries of the log still have. */
function lastNameOf({ db, workspaceId, id = "" }: Call) {
  const named = and(
    eq(auditTable.workspaceId, workspaceId),
    eq(auditTable.subjectId, id),
    isNotNull(auditTable.subject),
  );
  return sql`${db.select({ subject: auditTable.subject }).from(auditTable).where(named).orderBy(desc(auditTable.createdAt)).limit(1)}`;
}

export const audited = (call: Call, route: Route, handle: () => Promise<unknown>) =>
  withAuditEntry(call, auditEntry(call, route), handle, (result) => {
    const made = fieldsOf(result);
    const subject = NAMING_FIELDS.map((field) => made[field]).find((value) => typeof value === "string");
    return {
      status: result instanceof Response ? result.status : successStatus(operations[route]),
      subjectId: typeof made.id === "string" ? made.id : call.id,
      subject: subject ? head(subject, MAX_CHARS) : route.startsWith("DELETE ") ? lastNameOf(call) : null,
    };
  });
