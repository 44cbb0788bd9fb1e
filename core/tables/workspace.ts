/** The tables that D1 owns, as opposed to those that it copies from an initiative's object. */
import { index, integer, primaryKey, real, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { TokenScope } from "../access.ts";
import { accountProblems, accountStatuses, authSchemes } from "../contracts/workspace.ts";
import { count, flag, json, primaryId, timestamps } from "./columns.ts";

export const workspaceTable = sqliteTable("workspace", {
  id: primaryId(),
  name: text().notNull(),
  monthlyBudgetUsd: real(),
  outputRetentionDays: integer(),
  profileId: text(),
  ...timestamps(),
});

export const workspaceId = () =>
  text()
    .notNull()
    .references(() => workspaceTable.id, { onDelete: "cascade" });

export const tokenTable = sqliteTable(
  "token",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    name: text().notNull(),
    hash: text().notNull(),
    /** A token without a user and scopes is an owner's, and may do everything. */
    userId: text(),
    scopes: json<TokenScope[]>(),
    expiresAt: text(),
    lastUsedAt: text(),
    revokedAt: text(),
    ...timestamps(),
  },
  (table) => [
    uniqueIndex("token_hash").on(table.hash),
    index("token_workspace").on(table.workspaceId, table.createdAt),
  ],
);
export type TokenRow = typeof tokenTable.$inferSelect;

export const projectTable = sqliteTable(
  "project",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    name: text().notNull(),
    url: text(),
    path: text(),
    defaultBranch: text().notNull(),
    setupCommand: text(),
    verifyCommand: text(),
    previewCommand: text(),
    verifyTimeoutSeconds: count(),
    taskTimeoutSeconds: count(),
    commitAuthor: text(),
    signOff: flag().default(false),
    sealedCredential: text(),
    profileId: text(),
    ...timestamps(),
  },
  (table) => [
    index("project_created").on(table.workspaceId, table.createdAt),
    index("project_name").on(table.workspaceId, table.name),
  ],
);
export type ProjectRow = typeof projectTable.$inferSelect;

export const secretTable = sqliteTable(
  "secret",
  {
    workspaceId: workspaceId(),
    projectId: text()
      .notNull()
      .references(() => projectTable.id, { onDelete: "cascade" }),
    name: text().notNull(),
    sealedValue: text().notNull(),
    ...timestamps(),
  },
  (table) => [primaryKey({ columns: [table.projectId, table.name] }), index("secret_workspace").on(table.workspaceId)],
);

export const accountTable = sqliteTable(
  "account",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    name: text().notNull(),
    baseUrl: text(),
    authScheme: text({ enum: authSchemes }).notNull().default("x-api-key"),
    anthropicWorkspaceId: text(),
    sealedKey: text().notNull(),
    status: text({ enum: accountStatuses }).notNull(),
    exhaustedUntil: text(),
    problem: text({ enum: accountProblems }),
    ...timestamps(),
  },
  (table) => [
    index("account_created").on(table.workspaceId, table.createdAt),
    index("account_name").on(table.workspaceId, table.name),
  ],
);
export type AccountRow = typeof accountTable.$inferSelect;

/** Keeps two initiatives off one branch, and a project from being removed under an initiative. */
export const branchClaimTable = sqliteTable(
  "branch_claim",
  {
    initiativeId: text().primaryKey(),
    workspaceId: workspaceId(),
    projectId: text()
      .notNull()
      .references(() => projectTable.id),
    repository: text().notNull(),
    branch: text().notNull(),
  },
  (table) => [
    uniqueIndex("branch_claim_branch").on(table.workspaceId, table.repository, table.branch),
    index("branch_claim_project").on(table.projectId),
  ],
);

/** `status` is null while the first request with the key is still being served. */
export const idempotencyTable = sqliteTable(
  "idempotency",
  {
    workspaceId: workspaceId(),
    key: text().notNull(),
    requestHash: text().notNull(),
    status: integer(),
    sealedBody: text(),
    startedAt: count(),
  },
  (table) => [primaryKey({ columns: [table.workspaceId, table.key] }), index("idempotency_age").on(table.startedAt)],
);

/** The number of the newest batch of rows that each initiative has written. A late, older batch is ignored. */
export const replicaFenceTable = sqliteTable("replica_fence", { initiativeId: text().primaryKey(), batch: count() });
