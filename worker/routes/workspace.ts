import { invalid } from "../../core/errors.ts";
import { callWorkspace, unwrap } from "../../durable-objects/shared/objects.ts";
import { RUNNER_CONNECT_URL } from "../../durable-objects/workspace/runner-sockets.ts";
import type { Handlers } from "../http/api-request.ts";
import { openHeldSocket } from "../http/held-socket.ts";
import { isUpgrade } from "../http/streams.ts";
import { diagnose } from "../services/diagnostics.ts";
import { exportWorkspace } from "../services/export.ts";
import { wholeList } from "../services/lists.ts";
import { search } from "../services/search.ts";
import { deleteWorkspace, describeWorkspace, editWorkspace, overviewOf, readStatus } from "../services/workspace.ts";

export const workspaceRoutes = {
  "GET /health": async () => ({ status: "ok" }),
  "GET /features": async ({ env }) => ({ localProjects: Boolean(env.CW_LOCAL_GIT_URL) }),
  "GET /diagnostics": async (request) => ({ findings: await diagnose(request, request.request) }),
  "GET /status": readStatus,
  "GET /search": (request) => search(request, request.query.q),

  "GET /workspace": describeWorkspace,
  "PATCH /workspace": (request) => editWorkspace(request, request.body),
  "DELETE /workspace": (request) => deleteWorkspace(request, request.query.confirm),
  "GET /workspace/export": async (request) =>
    new Response(exportWorkspace(request), {
      headers: {
        "content-type": "application/gzip",
        "content-disposition": `attachment; filename="coxswain-${new Date().toISOString().slice(0, 10)}.tar.gz"`,
      },
    }),

  "GET /containers": ({ env, workspaceId }) => callWorkspace(env, workspaceId, (workspace) => workspace.containers()),

  "PATCH /containers": ({ env, workspaceId, body }) =>
    callWorkspace(env, workspaceId, (workspace) => workspace.editContainers(body)).then(unwrap),

  "GET /runners": async (request) => wholeList((await overviewOf(request)).runners),

  "GET /runners/connect": async (caller) => {
    if (!isUpgrade(caller.request)) throw invalid("This route is a WebSocket, for `cw runner`.");
    return new Response(null, { status: 101, webSocket: await openHeldSocket(caller, null, RUNNER_CONNECT_URL) });
  },
} satisfies Partial<Handlers>;
