/** A user's own settings for the web app, which are the same in all their workspaces. */
import { eq, sql } from "drizzle-orm";
import { defaultPreferences, type PreferenceKey, type Preferences, preferenceValues } from "../../core/preferences.ts";
import { preferenceTable } from "../../core/tables/preferences.ts";
import { memberTable } from "../../core/tables/team.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import type { Caller, ParsedBody } from "./caller.ts";

export async function readPreferences({ db, principal }: Caller): Promise<Preferences> {
  const rows = await db.select().from(preferenceTable).where(eq(preferenceTable.userId, principal.user.id));
  // A value that another version stored may mean nothing to this one.
  const known = rows.filter(({ key, value }) => preferenceValues[key as PreferenceKey]?.some((one) => one === value));
  return { ...defaultPreferences, ...Object.fromEntries(known.map(({ key, value }) => [key, value])) };
}

export async function savePreferences(caller: Caller, body: ParsedBody<"PATCH /preferences">) {
  const { env, db } = caller;
  const userId = caller.principal.user.id;
  const rows = Object.entries(body).map(([key, value]) => ({ userId, key, value }));
  if (rows.length === 0) return readPreferences(caller);
  await db
    .insert(preferenceTable)
    .values(rows)
    .onConflictDoUpdate({ target: [preferenceTable.userId, preferenceTable.key], set: { value: sql`excluded.value` } });
  // The user's other windows may be open on any of their workspaces.
  const memberships = await db.select().from(memberTable).where(eq(memberTable.userId, userId));
  await Promise.all(memberships.map(({ workspaceId }) => announce({ env, workspaceId }, "preference:updated")));
  return readPreferences(caller);
}
