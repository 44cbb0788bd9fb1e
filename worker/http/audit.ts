import { and, desc, eq, isNotNull, sql } from "drizzle-orm";
import { type Operation, requiredScope } from "../../core/api/operation.ts";
import { operations, type Route } from "../../core/api/operations.ts";
import { AppError } from "../../core/errors.ts";
import { newId } from "../../core/tables/columns.ts";
import { auditTable } from "../../core/tables/team.ts";
import { head } from "../../core/text.ts";
import type { BaseRequest } from "./api-request.ts";
import { successStatus } from "./openapi.ts";

/** The only fields whose text is kept. */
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

/** A route for sessions only is about some other workspace, and its handler writes in that one's log. */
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

/** What has been deleted no longer has a name, except in the log. */
function lastNameOf({ db, workspaceId, id = "" }: Call) {
  const named = and(
    eq(auditTable.workspaceId, workspaceId),
    eq(auditTable.subjectId, id),
    isNotNull(auditTable.subject),
  );
  return sql`${db.select({ subject: auditTable.subject }).from(auditTable).where(named).orderBy(desc(auditTable.createdAt)).limit(1)}`;
}

/** The entry is written first, so nothing changes unrecorded. A request that is refused takes its entry back. */
export async function audited(call: Call, route: Route, handle: () => Promise<unknown>): Promise<unknown> {
  const { db } = call;
  const entry = auditEntry(call, route);
  const thisEntry = eq(auditTable.id, entry.id);
  await db.insert(auditTable).values(entry);
  const result = await handle().catch(async (error: unknown) => {
    if (error instanceof AppError && error.status < 500) await db.delete(auditTable).where(thisEntry);
    throw error;
  });
  const made = fieldsOf(result);
  const subject = NAMING_FIELDS.map((field) => made[field]).find((value) => typeof value === "string");
  await db
    .update(auditTable)
    .set({
      status: result instanceof Response ? result.status : successStatus(operations[route]),
      subjectId: typeof made.id === "string" ? made.id : entry.subjectId,
      subject: subject ? head(subject, MAX_CHARS) : route.startsWith("DELETE ") ? lastNameOf(call) : null,
    })
    .where(thisEntry)
    // The change has been made, and an error now would have the client make it twice.
    .catch(() => {});
  return result;
}
