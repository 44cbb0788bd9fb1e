/** People, and their places in workspaces. D1 owns these. */
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import { roles } from "../access.ts";
import type { EventType } from "../contracts/events.ts";
import { count, flag, json, primaryId, timestamps } from "./columns.ts";
import { workspaceId, workspaceTable } from "./workspace.ts";

/** Belongs to no workspace. The owner under `cw serve` has no `githubId`. */
export const userTable = sqliteTable(
  "user",
  {
    id: primaryId(),
    githubId: integer(),
    login: text().notNull(),
    name: text(),
    /** Encrypted, and bound to the user's id where other secrets are bound to a workspace's. */
    sealedGithubToken: text(),
    ...timestamps(),
  },
  (table) => [uniqueIndex("user_github").on(table.githubId)],
);

export const userId = () =>
  text()
    .notNull()
    .references(() => userTable.id, { onDelete: "cascade" });

export const memberTable = sqliteTable(
  "member",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    userId: userId(),
    role: text({ enum: roles }).notNull(),
    ...timestamps(),
  },
  (table) => [uniqueIndex("member_once").on(table.workspaceId, table.userId), index("member_user").on(table.userId)],
);

/** A signed-in browser. */
export const sessionTable = sqliteTable(
  "session",
  {
    id: primaryId(),
    userId: userId(),
    hash: text().notNull(),
    currentWorkspaceId: text().references(() => workspaceTable.id, { onDelete: "set null" }),
    expiresAt: text().notNull(),
    ...timestamps(),
  },
  (table) => [
    uniqueIndex("session_hash").on(table.hash),
    index("session_user").on(table.userId),
    index("session_workspace").on(table.currentWorkspaceId),
    index("session_expiry").on(table.expiresAt),
  ],
);

/** An invitation names a GitHub account's id, because a login can pass to someone else. */
export const invitationTable = sqliteTable(
  "invitation",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    githubId: count(),
    login: text().notNull(),
    role: text({ enum: roles }).notNull(),
    invitedBy: text().notNull(),
    inviterId: userId(),
    expiresAt: text().notNull(),
    ...timestamps(),
  },
  (table) => [
    uniqueIndex("invitation_once").on(table.workspaceId, table.githubId),
    index("invitation_github").on(table.githubId),
    index("invitation_inviter").on(table.inviterId),
  ],
);

/** Names are copied in, so that an entry outlives its member and its token. */
export const auditTable = sqliteTable(
  "audit_entry",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    userId: text(),
    login: text().notNull(),
    via: text().notNull(),
    tokenId: text(),
    action: text().notNull(),
    summary: text().notNull(),
    path: text().notNull(),
    subjectId: text(),
    subject: text(),
    fields: json<string[]>().notNull(),
    status: integer(),
    createdAt: timestamps().createdAt,
  },
  (table) => [
    index("audit_entry_created").on(table.workspaceId, table.createdAt),
    index("audit_entry_subject").on(table.workspaceId, table.subjectId, table.createdAt),
  ],
);

export const webhookTable = sqliteTable(
  "webhook",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    name: text().notNull(),
    /** A chat hook's address is itself a credential, so only its origin is ever shown. */
    origin: text().notNull(),
    sealedUrl: text().notNull(),
    sealedSecret: text().notNull(),
    events: json<EventType[]>().notNull(),
    active: flag(),
    chat: integer({ mode: "boolean" }),
    ...timestamps(),
  },
  (table) => [index("webhook_created").on(table.workspaceId, table.createdAt)],
);
export type WebhookRow = typeof webhookTable.$inferSelect;

/** The user that a workspace's tokens belong to if they name none, as under `cw serve`. */
export const builtInOwnerId = (workspaceId: string) => `${workspaceId}-owner`;
