import { invalid } from "../../core/errors.ts";
import { initiativeTable, previewTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, send, sendById } from "../http/api-request.ts";
import { listRows } from "../http/lists.ts";
import { ENTRANCE_PATH, issuePass, visitorOf } from "../previews/grants.ts";
import { previewBase } from "../previews/hosts.ts";

export const previewRoutes = {
  "POST /initiatives/{id}/previews": async (request) => {
    const { projectId } = await readRow(request, initiativeTable, request.id);
    // Nothing is started that could not be opened.
    previewBase(request.env, request.request);
    const { name, previewCommand: command } = await readRow(request, projectTable, projectId);
    if (command === null) {
      throw invalid(
        `The project "${name}" has no preview command. Set one in its settings, or with \`cw project update --preview\`.`,
      );
    }
    return send(request, initiativeTable, "startPreview", { taskId: request.body.taskId ?? null, command });
  },
  "GET /previews": (request) => listRows(request, previewTable, request.query),
  "GET /previews/{id}": (request) => readRow(request, previewTable, request.id),
  "POST /previews/{id}/stop": sendById(previewTable, "stopPreview"),

  "POST /previews/{id}/grants": async (request) => {
    const { id, status, message } = await readRow(request, previewTable, request.id);
    if (status !== "running")
      throw invalid(`The preview ${status === "building" ? "is still" : "has"} ${status}. ${message}`);
    const { protocol, host } = previewBase(request.env, request.request);
    const { pass, expiresAt } = await issuePass(request.env, "grant", id, visitorOf(request.principal));
    return { url: `${protocol}//${id}.${host}${ENTRANCE_PATH}?grant=${pass}`, expiresAt };
  },
} satisfies Partial<Handlers>;
