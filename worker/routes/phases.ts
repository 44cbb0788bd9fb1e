import { initiativeTable, phaseTable } from "../../core/tables/replicated.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, listInInitiative, send, sendById } from "../http/api-request.ts";
import { keyIn, listRows } from "../services/lists.ts";

const search = [phaseTable.key, phaseTable.name];

export const phaseRoutes = {
  "POST /initiatives/{id}/phases": (request) => send(request, initiativeTable, "addPhase", request.body),
  "GET /initiatives/{id}/phases": (request) => listInInitiative(request, phaseTable, { search }),
  "GET /phases": (request) => listRows(request, phaseTable, request.query, { search }),
  "GET /phases/{id}": (request) => readRow(request, phaseTable, request.id),
  "PATCH /phases/{id}": sendById(phaseTable, "editPhase"),
  "DELETE /phases/{id}": sendById(phaseTable, "deletePhase"),

  "GET /phases/{id}/dependencies": async (request) => {
    const { initiativeId, dependsOn } = await readRow(request, phaseTable, request.id);
    const where = keyIn(phaseTable.key, dependsOn);
    return listRows(request, phaseTable, { ...request.query, initiativeId }, { search, where });
  },
  "POST /phases/{id}/dependencies": sendById(phaseTable, "addPhaseDependency"),
  "DELETE /phases/{id}/dependencies/{dependsOn}": (request) =>
    send(request, phaseTable, "removeDependency", { kind: "phase", id: request.id, dependsOn: request.dependsOn }),

  "POST /phases/{id}/queue": sendById(phaseTable, "queuePhase"),
  "POST /phases/{id}/complete": sendById(phaseTable, "completePhase"),
  "POST /phases/{id}/block": sendById(phaseTable, "blockPhase"),
  "POST /phases/{id}/unblock": sendById(phaseTable, "unblockPhase"),
} satisfies Partial<Handlers>;
