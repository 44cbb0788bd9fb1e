import { initiativeTable, threadTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { type Handlers, listInInitiative, send, sendById } from "../http/api-request.ts";
import { requireFreshHead } from "../services/branch-tip.ts";
import { contextOfThread, readDiff, readPatch, showBranchDiff } from "../services/diffs.ts";

export const reviewRoutes = {
  "GET /tasks/{id}/diff": async (request) => readDiff(request, await readRow(request, taskViewTable, request.id)),
  "GET /tasks/{id}/diff/file": async (request) =>
    readPatch(request, await readRow(request, taskViewTable, request.id), request.query.path),
  "GET /initiatives/{id}/diff": (request) => showBranchDiff(request, request.id),
  "GET /initiatives/{id}/diff/file": async (request) =>
    readPatch(request, await readRow(request, initiativeTable, request.id), request.query.path),

  "POST /initiatives/{id}/threads": async (request) => {
    const context = await contextOfThread(request, request.id, request.body);
    return send(request, initiativeTable, "openThread", { ...request.body, context });
  },
  "GET /initiatives/{id}/threads": (request) =>
    listInInitiative(request, threadTable, { search: [threadTable.path, threadTable.comments] }),
  "POST /threads/{id}/comments": sendById(threadTable, "replyInThread"),
  "PATCH /threads/{id}": sendById(threadTable, "resolveThread"),

  "POST /tasks/{id}/approve": sendById(taskViewTable, "approveTask"),
  "POST /tasks/{id}/request-changes": sendById(taskViewTable, "requestTaskChanges"),
  "POST /initiatives/{id}/approve": async (request) => {
    await requireFreshHead(request, request.id, request.body);
    return send(request, initiativeTable, "approveInitiative", request.body);
  },
  "POST /initiatives/{id}/request-changes": (request) =>
    send(request, initiativeTable, "requestInitiativeChanges", request.body),
} satisfies Partial<Handlers>;
