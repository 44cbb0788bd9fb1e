import { and, eq, notInArray } from "drizzle-orm";
import type { ProfileEdit, ResolvedProfile } from "../../core/contracts/profile.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { PROFILE_DEFAULTS } from "../../core/profiles.ts";
import { checkRowSize } from "../../core/row-size.ts";
import { type ProfileRow, profileTable } from "../../core/tables/profile.ts";
import { agentTable, initiativeTable, taskTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { byteLength, plural } from "../../core/text.ts";
import { ownRow, readRow, readWorkspace, type Scope } from "../../durable-objects/shared/database.ts";
import { releaseModelHolds } from "../../durable-objects/shared/holds.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { checkOutboundUrl } from "../../durable-objects/shared/outbound.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows, mapPage } from "../http/lists.ts";
import { sealSecrets } from "../services/profile-secrets.ts";
import { type Choices, presentProfile, resolveProfile } from "../services/profiles.ts";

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

/** Removing a profile that these have chosen would lift its limits without anyone saying so. */
async function usersOf({ db, workspaceId }: Scope, id: string): Promise<string[]> {
  const ours = (table: typeof projectTable | typeof initiativeTable | typeof taskTable) =>
    and(eq(table.workspaceId, workspaceId), eq(table.profileId, id));
  const unfinished = notInArray(taskTable.status, ["completed", "cancelled"]);
  const [workspace, project, initiative, task, agent] = await Promise.all([
    readWorkspace(db, workspaceId),
    db.$count(projectTable, ours(projectTable)),
    db.$count(initiativeTable, and(ours(initiativeTable), eq(initiativeTable.status, "active"))),
    db.$count(taskTable, and(ours(taskTable), unfinished)),
    db
      .select({ id: agentTable.id })
      .from(agentTable)
      .innerJoin(taskTable, eq(taskTable.id, agentTable.taskId))
      .where(and(eq(agentTable.workspaceId, workspaceId), eq(agentTable.chosenProfileId, id), unfinished))
      .then((rows) => rows.length),
  ]);
  const counts = Object.entries({ project, initiative, task, agent }).filter(([, count]) => count > 0);
  return [
    ...(workspace.profileId === id ? ["the workspace"] : []),
    ...counts.map(([noun, count]) => plural(count, noun)),
  ];
}

async function resolvedIn(scope: Scope, initiativeId: string, narrower: Choices = {}): Promise<ResolvedProfile> {
  const initiative = await readRow(scope, initiativeTable, initiativeId);
  const project = await readRow(scope, projectTable, initiative.projectId);
  const choices = { ...narrower, initiative: initiative.profileId, project: project.profileId };
  const { source, row } = await resolveProfile(scope, choices);
  return { source, profile: row && presentProfile(row) };
}

export const profileRoutes = {
  "POST /profiles": async (request) => {
    const { body, db, workspaceId } = request;
    const blank = { ...PROFILE_DEFAULTS, name: body.name, mcpServers: [], sealedSecrets: null };
    const values = { ...(await edited(request, blank, body)), workspaceId };
    const row = await db.insert(profileTable).values(values).returning().get().catch(whenNameIsTaken(body.name));
    await announce(request, "profile:updated");
    return presentProfile(row);
  },

  "GET /profiles": async (request) =>
    mapPage(await listRows(request, profileTable, request.query, { search: [profileTable.name] }), presentProfile),

  "GET /profiles/{id}": async (request) => presentProfile(await readRow(request, profileTable, request.id)),

  "PATCH /profiles/{id}": async (request) => {
    const { id, updatedAt: _, ...stored } = await readRow(request, profileTable, request.id);
    const values = await edited(request, stored, request.body);
    const row = await request.db
      .update(profileTable)
      .set(values)
      .where(ownRow(request, profileTable, id))
      .returning()
      .get()
      .catch(whenNameIsTaken(values.name));
    await releaseModelHolds(request, ["unpriced_model", "no_account"]);
    await announce(request, "profile:updated");
    return presentProfile(row);
  },

  "DELETE /profiles/{id}": async (request) => {
    const { id, name } = await readRow(request, profileTable, request.id);
    const users = await usersOf(request, id);
    if (users.length > 0)
      throw invalid(`The profile "${name}" is chosen by ${users.join(", ")}. Choose another there first.`);
    await request.db.delete(profileTable).where(ownRow(request, profileTable, id));
    await announce(request, "profile:updated");
  },

  "GET /initiatives/{id}/profile": (request) => resolvedIn(request, request.id),

  "GET /tasks/{id}/profile": async (request) => {
    const task = await readRow(request, taskTable, request.id);
    const agent = task.agentId ? await readRow(request, agentTable, task.agentId) : undefined;
    return resolvedIn(request, task.initiativeId, { agent: agent?.chosenProfileId, task: task.profileId });
  },
} satisfies Partial<Handlers>;
