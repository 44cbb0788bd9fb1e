/** Access to a preview. A grant is a link that lasts a minute, and is exchanged for a cookie. Both are sealed. */

import { PREVIEW_LIFETIME_MS } from "../../core/contracts/previews.ts";
import { isoTime } from "../../core/tables/columns.ts";
import type { Visit, Visitor } from "../../durable-objects/preview/visitors.ts";
import { seal, unseal } from "../../durable-objects/shared/crypto.ts";
import type { Principal } from "../auth/principal.ts";

export const ENTRANCE_PATH = "/__coxswain/enter";
const LIFETIME_MS = { grant: 60_000, cookie: PREVIEW_LIFETIME_MS };

type Form = keyof typeof LIFETIME_MS;
/** A pass is sealed for one preview and one form, so it cannot be used for another preview or as the other form. */
const keyScope = (env: Env, form: Form, previewId: string) => ({ env, workspaceId: `preview ${form} ${previewId}` });

export function visitorOf({ workspaceId, user, credential: { kind, id, expiresAt } }: Principal): Visitor {
  return { workspaceId, userId: user.id, credential: { kind, id, expiresAt } };
}

export async function issuePass(env: Env, form: Form, previewId: string, visitor: Visitor) {
  const expiresAt = isoTime(Date.now() + LIFETIME_MS[form]);
  return { pass: await seal(keyScope(env, form, previewId), JSON.stringify({ visitor, expiresAt })), expiresAt };
}

export async function readPass(env: Env, form: Form, previewId: string, pass: string): Promise<Visit | undefined> {
  const text = await unseal(keyScope(env, form, previewId), pass).catch(() => undefined);
  if (!text) return undefined;
  const { visitor, expiresAt } = JSON.parse(text) as { visitor: Visitor; expiresAt: string };
  const endsAt = Math.min(Date.parse(expiresAt), Date.parse(visitor.credential.expiresAt ?? expiresAt));
  return endsAt > Date.now() ? { ...visitor, endsAt } : undefined;
}
