/** Creates, edits and removes agent profiles. */

import { eq, inArray, notInArray } from "drizzle-orm";
import type { ProfileEdit } from "../../core/contracts/profile.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { PROFILE_DEFAULTS } from "../../core/profiles.ts";
import { checkRowSize } from "../../core/row-size.ts";
import { type ProfileRow, profileTable } from "../../core/tables/profile.ts";
import { agentTable, initiativeTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { byteLength, plural } from "../../core/text.ts";
import {
  countRows,
  deleteRow,
  insertRow,
  ownRows,
  readRow,
  readWorkspace,
  type Scope,
  updateRow,
} from "../../durable-objects/shared/database.ts";
import { profileChanged } from "../../durable-objects/shared/holds.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Caller, ParsedBody } from "./caller.ts";
import { sealSecrets } from "./profile-secrets.ts";
import { presentProfile } from "./profiles.ts";

type Settings = Omit<ProfileRow, "id" | "workspaceId" | "createdAt" | "updatedAt">;

async function edited(scope: Scope, stored: Settings, edit: ProfileEdit): Promise<Settings> {
  for (const [index, server] of edit.mcpServers?.entries() ?? [])
    if (server.type === "http") checkOutboundUrl(scope.env, server.url, `mcpServers[${index}].url`);
  const leavesAcp = edit.harness !== undefined && edit.harness !== "acp";
  const { mcpServers, acp, sealedSecrets } = await sealSecrets(
    scope,
    stored,
    leavesAcp ? { acp: null, ...edit } : edit,
  );
  const profile = { ...stored, ...edit, mcpServers, acp, sealedSecrets };
  if (profile.harness === "acp" && !acp) throw invalid("The harness `acp` needs the agent's command, in `acp`.");
  if (profile.harness !== "acp" && acp) throw invalid("`acp` is only for the harness `acp`.");
  const servers = mcpServers.map(({ name }) => name);
  const stray = profile.allowedTools?.find(
    (tool) => tool.startsWith("mcp__") && !servers.includes(tool.split("__")[1] ?? ""),
  );
  if (stray) throw invalid(`The allowed tool "${stray}" names an MCP server that the profile does not have.`);
  checkRowSize(byteLength(JSON.stringify(profile)));
  return profile;
}

const whenNameIsTaken = (name: string) => (error: Error) => {
  const isTaken = /UNIQUE constraint/.test(`${error.message} ${error.cause}`);
  throw isTaken ? new AppError("CONFLICT", `There is already a profile named "${name}".`) : error;
};

/** Names what has chosen a profile. Removing it would lift its limits from those without anyone having asked. */
async function usersOf(scope: Scope, id: string): Promise<string[]> {
  const unfinished = notInArray(taskViewTable.status, ["completed", "cancelled"]);
  const unfinishedTasks = scope.db
    .select({ id: taskViewTable.id })
    .from(taskViewTable)
    .where(ownRows(scope, taskViewTable, unfinished));
  const [workspace, project, initiative, task, agent] = await Promise.all([
    readWorkspace(scope.db, scope.workspaceId),
    countRows(scope, projectTable, eq(projectTable.profileId, id)),
    countRows(scope, initiativeTable, eq(initiativeTable.profileId, id), eq(initiativeTable.status, "active")),
    countRows(scope, taskViewTable, eq(taskViewTable.profileId, id), unfinished),
    countRows(scope, agentTable, eq(agentTable.chosenProfileId, id), inArray(agentTable.taskId, unfinishedTasks)),
  ]);
  const counts = Object.entries({ project, initiative, task, agent }).filter(([, count]) => count > 0);
  return [
    ...(workspace.profileId === id ? ["the workspace"] : []),
    ...counts.map(([noun, count]) => plural(count, noun)),
  ];
}

export async function createProfile(caller: Caller, body: ParsedBody<"POST /profiles">) {
  const blank = { ...PROFILE_DEFAULTS, name: body.name, mcpServers: [], sealedSecrets: null };
  const values = { ...(await edited(caller, blank, body)), id: caller.createdId };
  const row = await insertRow(caller, profileTable, values).catch(whenNameIsTaken(body.name));
  await announce(caller, "profile:updated");
  return presentProfile(row);
}

export async function editProfile(scope: Scope, id: string, edit: ProfileEdit) {
  const { updatedAt: _, ...stored } = await readRow(scope, profileTable, id);
  const values = await edited(scope, stored, edit);
  const row = await updateRow(scope, profileTable, id, values).catch(whenNameIsTaken(values.name));
  await profileChanged(scope);
  await announce(scope, "profile:updated");
  return presentProfile(row);
}

export async function deleteProfile(scope: Scope, id: string): Promise<void> {
  const { name } = await readRow(scope, profileTable, id);
  const users = await usersOf(scope, id);
  if (users.length > 0)
    throw invalid(`The profile "${name}" is chosen by ${users.join(", ")}. Choose another there first.`);
  await deleteRow(scope, profileTable, id);
  await announce(scope, "profile:updated");
}
