/** What D1 keeps about containers. */
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { SetupAttempt, Snapshot } from "../sandbox/saved-setup.ts";
import { json } from "./columns.ts";
import { projectTable, workspaceId } from "./workspace.ts";

/** A project without a row has the defaults. */
export const projectContainerTable = sqliteTable(
  "project_container",
  {
    projectId: text()
      .primaryKey()
      .references(() => projectTable.id, { onDelete: "cascade" }),
    workspaceId: workspaceId(),
    allowedHosts: json<string[]>(),
    reuseSetup: integer({ mode: "boolean" }).notNull().default(true),
    snapshot: json<Snapshot>(),
    failedSetup: json<SetupAttempt>(),
  },
  (table) => [index("project_container_workspace").on(table.workspaceId)],
);
export type ProjectContainerRow = typeof projectContainerTable.$inferSelect;
