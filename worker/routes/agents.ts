import { AppError } from "../../core/errors.ts";
import { agentTable, runTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, send, sendById } from "../http/api-request.ts";
import { listRows } from "../services/lists.ts";
import { checkProfileChoice, modelAccess } from "../services/profiles.ts";

export const agentRoutes = {
  "POST /agents": async (request) => {
    await checkProfileChoice(request, request.body);
    const args = { ...request.body, ...(await modelAccess(request)) };
    return send({ ...request, id: request.body.taskId }, taskViewTable, "spawnAgent", args);
  },
  "GET /agents": (request) =>
    listRows(request, agentTable, request.query, { search: [agentTable.name, agentTable.taskKey] }),
  "GET /agents/{id}": (request) => readRow(request, agentTable, request.id),
  "GET /agents/{id}/result": async (request) => {
    const { name, status, result } = await readRow(request, agentTable, request.id);
    if (!result)
      throw new AppError("NOT_FOUND", `The agent ${name} has no result yet: it is ${status.replaceAll("_", " ")}.`);
    return result;
  },
  "POST /agents/{id}/stop": sendById(agentTable, "stopAgent"),
  "POST /agents/{id}/resume": sendById(agentTable, "resumeAgent"),
  "POST /agents/{id}/messages": sendById(agentTable, "messageAgent"),

  "GET /runs": (request) => listRows(request, runTable, request.query),
  "GET /runs/{id}": (request) => readRow(request, runTable, request.id),
} satisfies Partial<Handlers>;
