import { eq, or } from "drizzle-orm";
import { agentTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, send, sendById } from "../http/api-request.ts";
import { listRows, wholeList } from "../services/lists.ts";
import { checkProfileChoice, modelAccess } from "../services/profiles.ts";

export const forkRoutes = {
  "GET /agents/{id}/turns": async (request) =>
    wholeList(await send(request, agentTable, "listTurns", { id: request.id })),
  "POST /agents/{id}/forks": sendById(agentTable, "forkAgent"),
  "GET /agents/{id}/tree": async (request) => {
    const { id, rootId, initiativeId } = await readRow(request, agentTable, request.id);
    const where = or(eq(agentTable.id, rootId ?? id), eq(agentTable.rootId, rootId ?? id));
    return listRows(request, agentTable, { ...request.query, initiativeId }, { where });
  },

  "POST /tasks/{id}/attempts": async (request) => {
    const { id, body } = request;
    for (const profileId of body.profileIds) await checkProfileChoice(request, { profileId });
    return wholeList(await send(request, taskViewTable, "startRace", { id, ...body, ...(await modelAccess(request)) }));
  },
  "GET /tasks/{id}/attempts": async (request) => {
    const { id, attemptOf, initiativeId } = await readRow(request, taskViewTable, request.id);
    const where = eq(taskViewTable.attemptOf, attemptOf ?? id);
    return listRows(request, taskViewTable, { ...request.query, initiativeId }, { where });
  },
} satisfies Partial<Handlers>;
