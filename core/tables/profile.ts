import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { AcpAgent, McpServer } from "../contracts/profile.ts";
import { efforts, harnesses, permissionModes } from "../profiles.ts";
import { json, primaryId, timestamps } from "./columns.ts";
import { workspaceId } from "./workspace.ts";

export const profileTable = sqliteTable(
  "profile",
  {
    id: primaryId(),
    workspaceId: workspaceId(),
    name: text().notNull(),
    harness: text({ enum: harnesses }).notNull(),
    model: text(),
    planningModel: text(),
    smallModel: text(),
    effort: text({ enum: efforts }),
    maxTurns: integer(),
    permissionMode: text({ enum: permissionModes }).notNull(),
    allowedTools: json<string[]>(),
    writablePaths: json<string[]>(),
    mcpServers: json<McpServer[]>().notNull(),
    acp: json<AcpAgent>(),
    /** The values behind the `secretNames` of its MCP servers and its ACP agent. */
    sealedSecrets: text(),
    instructions: text().notNull(),
    ...timestamps(),
  },
  (table) => [
    index("profile_created").on(table.workspaceId, table.createdAt),
    uniqueIndex("profile_name").on(table.workspaceId, table.name),
  ],
);
export type ProfileRow = typeof profileTable.$inferSelect;
