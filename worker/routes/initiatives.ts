import { eq } from "drizzle-orm";
import { AppError } from "../../core/errors.ts";
import { newId } from "../../core/tables/columns.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { branchClaimTable, projectTable } from "../../core/tables/workspace.ts";
import { claimBranch } from "../../durable-objects/shared/branch-claims.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import { type Handlers, send } from "../http/api-request.ts";
import { listRows } from "../http/lists.ts";
import { checkProfileChoice, modelAccess } from "../services/profiles.ts";

export const initiativeRoutes = {
  "POST /initiatives": async (request) => {
    await checkProfileChoice(request);
    const { env, db, workspaceId, body } = request;
    const project = await readRow(request, projectTable, body.projectId);
    const id = newId();
    const branch = await claimBranch(request, project, id, body.name);
    const fields = { ...body, id, workspaceId, branch };
    return sendAction(env, { workspaceId, initiativeId: id }, "createInitiative", fields, { awaitRows: true }).catch(
      async (error: unknown) => {
        // After anything but a refusal the initiative may exist, and another must not be given its branch.
        if (error instanceof AppError && error.status < 500)
          await db.delete(branchClaimTable).where(eq(branchClaimTable.initiativeId, id));
        throw error;
      },
    );
  },

  "GET /initiatives": (request) =>
    listRows(request, initiativeTable, request.query, { search: [initiativeTable.name, initiativeTable.branch] }),
  "GET /initiatives/{id}": (request) => readRow(request, initiativeTable, request.id),
  "PATCH /initiatives/{id}": async (request) => {
    await checkProfileChoice(request);
    return send(request, initiativeTable, "editInitiative", request.body);
  },
  "DELETE /initiatives/{id}": (request) => send(request, initiativeTable, "deleteInitiative"),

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
