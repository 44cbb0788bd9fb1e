import { and, eq, isNull, ne } from "drizzle-orm";
import { previewTable } from "../../core/tables/replicated.ts";
import { memberTable, sessionTable } from "../../core/tables/team.ts";
import { tokenTable } from "../../core/tables/workspace.ts";
import { database } from "../shared/database.ts";

/** Who a grant or a cookie is for. `credential` is the token or session with which they asked for the grant. */
export type Visitor = {
  workspaceId: string;
  userId: string;
  credential: { kind: "token" | "session"; id: string; expiresAt: string | null };
};

/** A visitor's access lasts until `endsAt`, when their cookie or their credential expires. */
export type Visit = Visitor & { endsAt: number };

/** The Worker names the visit to the Preview object in this header, as JSON. */
export const VISIT_HEADER = "x-coxswain-visit";

const RECHECK_MS = 2000;

/** Returns the preview only if the visitor's credential and role still allow them to open it. */
export async function previewFor(env: Env, id: string, { workspaceId, userId, credential }: Visitor) {
  const [credentials, unrevoked] =
    credential.kind === "token" ? [tokenTable, isNull(tokenTable.revokedAt)] : [sessionTable];
  const { initiativeId, status } = previewTable;
  return database(env)
    .select({ initiativeId, status })
    .from(previewTable)
    .innerJoin(credentials, and(eq(credentials.id, credential.id), unrevoked))
    .innerJoin(memberTable, and(eq(memberTable.workspaceId, workspaceId), eq(memberTable.userId, userId)))
    .where(and(eq(previewTable.id, id), eq(previewTable.workspaceId, workspaceId), ne(memberTable.role, "viewer")))
    .get();
}

/**
 * Calls `end` once a visit is no longer allowed, for a socket or a response that may stay open. Returns a function that
 * stops watching. Most requests are over before the first check, and so cost no query.
 */
export function watchVisit(env: Env, previewId: string, visit: Visit, end: () => void): () => void {
  const timer = setInterval(async () => {
    // A failure of D1 is not taken for a refusal. The next check follows soon.
    if (visit.endsAt <= Date.now() || !(await previewFor(env, previewId, visit).catch(() => true))) end();
  }, RECHECK_MS);
  return () => clearInterval(timer);
}
