import { initiativeTable, previewTable } from "../../core/tables/replicated.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, send, sendById } from "../http/api-request.ts";
import { listRows } from "../services/lists.ts";
import { grantPreview, previewCommandOf } from "../services/previews.ts";

export const previewRoutes = {
  "POST /initiatives/{id}/previews": async (request) => {
    const command = await previewCommandOf(request, request.id);
    return send(request, initiativeTable, "startPreview", { taskId: request.body.taskId ?? null, command });
  },
  "GET /previews": (request) => listRows(request, previewTable, request.query),
  "GET /previews/{id}": (request) => readRow(request, previewTable, request.id),
  "POST /previews/{id}/stop": sendById(previewTable, "stopPreview"),

  "POST /previews/{id}/grants": (request) => grantPreview(request, request.id),
} satisfies Partial<Handlers>;
