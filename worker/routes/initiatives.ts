import { initiativeTable } from "../../core/tables/replicated.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, send } from "../http/api-request.ts";
import { createInitiative, deleteInitiative } from "../services/initiatives.ts";
import { listRows } from "../services/lists.ts";
import { checkProfileChoice, modelAccess } from "../services/profiles.ts";

export const initiativeRoutes = {
  "POST /initiatives": (request) => createInitiative(request, request.body),
  "GET /initiatives": (request) =>
    listRows(request, initiativeTable, request.query, { search: [initiativeTable.name, initiativeTable.branch] }),
  "GET /initiatives/{id}": (request) => readRow(request, initiativeTable, request.id),
  "PATCH /initiatives/{id}": async (request) => {
    await checkProfileChoice(request, request.body);
    return send(request, initiativeTable, "editInitiative", request.body);
  },
  "DELETE /initiatives/{id}": (request) => deleteInitiative(request, request.id),

  "POST /initiatives/{id}/start": async (request) =>
    send(request, initiativeTable, "startInitiative", await modelAccess(request)),
  "POST /initiatives/{id}/pause": (request) => send(request, initiativeTable, "pauseInitiative"),
  "POST /initiatives/{id}/archive": (request) => send(request, initiativeTable, "archiveInitiative"),
  "POST /initiatives/{id}/reopen": (request) => send(request, initiativeTable, "reopenInitiative"),
  "POST /initiatives/{id}/sync": (request) => send(request, initiativeTable, "syncBranch"),

  "GET /initiatives/{id}/plan": (request) => send(request, initiativeTable, "exportPlan"),
  "PUT /initiatives/{id}/plan": (request) => send(request, initiativeTable, "replacePlan", { plan: request.body }),

  "GET /initiatives/{id}/queue": (request) => send(request, initiativeTable, "taskQueue"),
  "POST /initiatives/{id}/dispatch": (request) => send(request, initiativeTable, "dispatchNextTask"),
  "GET /initiatives/{id}/phase-queue": (request) => send(request, initiativeTable, "phaseQueue"),
  "POST /initiatives/{id}/phase-dispatch": (request) => send(request, initiativeTable, "dispatchNextPhase"),
} satisfies Partial<Handlers>;
