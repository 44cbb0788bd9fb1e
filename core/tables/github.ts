/** The GitHub App, and what workspaces have linked to it. D1 owns these. */
import { index, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import { repositoryStatuses } from "../contracts/github.ts";
import { count, primaryId, timestamps } from "./columns.ts";
import { projectTable, workspaceId } from "./workspace.ts";

/** One row, for an App made from the manifest. Having no workspace, its secrets are bound to its own id instead. */
export const githubAppTable = sqliteTable("github_app", {
  id: primaryId(),
  appId: count(),
  clientId: text().notNull(),
  sealedClientSecret: text().notNull(),
  sealedPrivateKey: text().notNull(),
  sealedWebhookSecret: text(),
  ...timestamps(),
});

export const githubInstallationTable = sqliteTable(
  "github_installation",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    githubId: count(),
    account: text().notNull(),
    linkedBy: text().notNull(),
    ...timestamps(),
  },
  (table) => [
    uniqueIndex("github_installation_once").on(table.githubId, table.workspaceId),
    index("github_installation_workspace").on(table.workspaceId, table.createdAt),
  ],
);
export type InstallationRow = typeof githubInstallationTable.$inferSelect;

/** A repository belongs to one project on the whole server, so each command is obeyed once. Its id is the project's. */
export const githubRepositoryTable = sqliteTable(
  "github_repository",
  {
    id: text()
      .primaryKey()
      .references(() => projectTable.id, { onDelete: "cascade" }),
    workspaceId: workspaceId(),
    githubId: count(),
    installationGithubId: count(),
    fullName: text().notNull(),
    status: text({ enum: repositoryStatuses }).notNull(),
    ...timestamps(),
  },
  (table) => [
    uniqueIndex("github_repository_once").on(table.githubId),
    index("github_repository_workspace").on(table.workspaceId, table.fullName),
  ],
);
export type RepositoryRow = typeof githubRepositoryTable.$inferSelect;
