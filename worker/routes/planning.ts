import { decodeBase64 } from "hono/utils/encode";
import type { z } from "zod";
import type { planFilesSchema } from "../../core/contracts/planning.ts";
import { AppError } from "../../core/errors.ts";
import { readPlan } from "../../core/plan/read.ts";
import { planJsonSchema } from "../../core/plan/write.ts";
import { initiativeTable, pageTable, proposalTable } from "../../core/tables/replicated.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, listInInitiative, send, sendById } from "../http/api-request.ts";
import { listRows } from "../services/lists.ts";
import { modelAccess } from "../services/profiles.ts";

function readUploadedPlan({ files }: z.output<typeof planFilesSchema>) {
  return readPlan(
    files.map(({ path, content, encoding }) => {
      try {
        return { path, bytes: encoding === "utf8" ? new TextEncoder().encode(content) : decodeBase64(content) };
      } catch {
        throw new AppError("VALIDATION_ERROR", `The content of ${path} is not base64.`, {
          fieldErrors: { files: ["is not base64"] },
        });
      }
    }),
  );
}

export const planningRoutes = {
  "POST /initiatives/{id}/pages": (request) => send(request, initiativeTable, "addPage", request.body),
  "GET /initiatives/{id}/pages": (request) =>
    listInInitiative(request, pageTable, { search: [pageTable.title, pageTable.content], omit: ["content"] }),
  "GET /pages/{id}": (request) => readRow(request, pageTable, request.id),
  "PATCH /pages/{id}": sendById(pageTable, "savePage"),
  "DELETE /pages/{id}": sendById(pageTable, "deletePage"),

  "GET /plans/schema": async () => planJsonSchema(),
  "POST /plans/check": async ({ body }) => readUploadedPlan(body),
  "POST /initiatives/{id}/imports": async (request) =>
    send(request, initiativeTable, "importPlan", readUploadedPlan(request.body)),
  "POST /initiatives/{id}/planners": async (request) =>
    send(request, initiativeTable, "startPlanner", { ...request.body, ...(await modelAccess(request)) }),

  "GET /proposals": (request) => listRows(request, proposalTable, request.query, { search: [proposalTable.summary] }),
  "GET /proposals/{id}": sendById(proposalTable, "readProposal"),
  "PATCH /proposals/{id}": sendById(proposalTable, "editProposal"),
  "GET /proposals/{id}/plan": sendById(proposalTable, "proposedPlan"),
  "PUT /proposals/{id}/plan": (request) =>
    send(request, proposalTable, "replaceProposedPlan", { id: request.id, plan: request.body }),
  "POST /proposals/{id}/accept": sendById(proposalTable, "acceptProposal"),
  "POST /proposals/{id}/reject": sendById(proposalTable, "rejectProposal"),
  "POST /proposals/{id}/revise": sendById(proposalTable, "reviseProposal"),
} satisfies Partial<Handlers>;
