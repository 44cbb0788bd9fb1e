import { invalid } from "../../core/errors.ts";
import { auditTable } from "../../core/tables/team.ts";
import { readWorkspace } from "../../durable-objects/shared/database.ts";
import { callWorkspace } from "../../durable-objects/shared/objects.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows } from "../http/lists.ts";
import { exportWorkspace } from "../services/export.ts";

export const workspaceDataRoutes = {
  "GET /audit-entries": (request) =>
    listRows(
      request,
      auditTable,
      { ...request.query, order: request.query.order ?? "desc" },
      { search: [auditTable.login, auditTable.summary, auditTable.subject, auditTable.path] },
    ),

  "GET /workspace/export": async (request) =>
    new Response(exportWorkspace(request), {
      headers: {
        "content-type": "application/gzip",
        "content-disposition": `attachment; filename="coxswain-${new Date().toISOString().slice(0, 10)}.tar.gz"`,
      },
    }),

  "DELETE /workspace": async ({ env, db, workspaceId, query }) => {
    const { name } = await readWorkspace(db, workspaceId);
    if (query.confirm !== name) throw invalid(`To delete this workspace, confirm with its name, "${name}".`);
    await callWorkspace(env, workspaceId, (workspace) => workspace.erase());
  },
} satisfies Partial<Handlers>;
