/** Access to a preview. A grant is a link that lasts a minute, and is exchanged for a cookie. Both are sealed. */
import { and, eq, isNull, ne } from "drizzle-orm";
import { PREVIEW_LIFETIME_MS } from "../../core/contracts/previews.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { previewTable } from "../../core/tables/replicated.ts";
import { memberTable, sessionTable } from "../../core/tables/team.ts";
import { tokenTable } from "../../core/tables/workspace.ts";
import { seal, unseal } from "../../durable-objects/shared/crypto.ts";
import { database } from "../../durable-objects/shared/database.ts";
import type { Credential, Principal } from "../auth/principal.ts";

export const ENTRANCE_PATH = "/__coxswain/enter";
const LIFETIME_MS = { grant: 60_000, cookie: PREVIEW_LIFETIME_MS };

type Form = keyof typeof LIFETIME_MS;
export type Visitor = {
  workspaceId: string;
  userId: string;
  credential: Pick<Credential, "kind" | "id" | "expiresAt">;
};

/** A pass is sealed for one preview and one form, so it cannot be used for another preview or as the other form. */
const keyScope = (env: Env, form: Form, previewId: string) => ({ env, workspaceId: `preview ${form} ${previewId}` });

export function visitorOf({ workspaceId, user, credential: { kind, id, expiresAt } }: Principal): Visitor {
  return { workspaceId, userId: user.id, credential: { kind, id, expiresAt } };
}

export async function issuePass(env: Env, form: Form, previewId: string, visitor: Visitor) {
  const expiresAt = isoTime(Date.now() + LIFETIME_MS[form]);
  return { pass: await seal(keyScope(env, form, previewId), JSON.stringify({ visitor, expiresAt })), expiresAt };
}

export async function readPass(env: Env, form: Form, previewId: string, pass: string): Promise<Visitor | undefined> {
  const text = await unseal(keyScope(env, form, previewId), pass).catch(() => undefined);
  if (!text) return undefined;
  const { visitor, expiresAt } = JSON.parse(text) as { visitor: Visitor; expiresAt: string };
  const isOver = [expiresAt, visitor.credential.expiresAt].some((end) => end !== null && Date.parse(end) <= Date.now());
  return isOver ? undefined : visitor;
}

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
