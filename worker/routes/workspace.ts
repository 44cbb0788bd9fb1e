import { and, eq } from "drizzle-orm";
import { invalid } from "../../core/errors.ts";
import { agentTable, initiativeTable, messageTable } from "../../core/tables/replicated.ts";
import { projectTable, workspaceTable } from "../../core/tables/workspace.ts";
import { isUsable, selectAccounts } from "../../durable-objects/shared/accounts.ts";
import { readWorkspace, type Scope } from "../../durable-objects/shared/database.ts";
import { releaseModelHolds } from "../../durable-objects/shared/holds.ts";
import { announce, callWorkspace } from "../../durable-objects/shared/objects.ts";
import { RUNNER_CONNECT_URL } from "../../durable-objects/workspace/runner-sockets.ts";
import type { Handlers } from "../http/api-request.ts";
import { openHeldSocket } from "../http/held-socket.ts";
import { wholeList } from "../http/lists.ts";
import { isUpgrade } from "../http/streams.ts";
import { diagnose } from "../services/diagnostics.ts";
import { checkProfileChoice } from "../services/profiles.ts";
import { isOpenMessage } from "./messages.ts";

const overviewOf = ({ env, workspaceId }: Scope) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.overview());

async function describeWorkspace(scope: Scope) {
  const [row, overview] = await Promise.all([readWorkspace(scope.db, scope.workspaceId), overviewOf(scope)]);
  return { ...row, ...overview };
}

export const workspaceRoutes = {
  "GET /health": async () => ({ status: "ok" }),
  "GET /diagnostics": async (request) => ({ findings: await diagnose(request, request.request) }),
  "GET /workspace": describeWorkspace,

  "PATCH /workspace": async (request) => {
    await checkProfileChoice(request);
    const { db, workspaceId, body } = request;
    await db
      .update(workspaceTable)
      .set({ ...body, id: workspaceId })
      .where(eq(workspaceTable.id, workspaceId));
    if (body.monthlyBudgetUsd !== undefined) await releaseModelHolds(request, ["workspace_budget", "unpriced_model"]);
    await announce(request, "workspace:updated");
    return describeWorkspace(request);
  },

  "GET /status": async (request) => {
    const { db, workspaceId } = request;
    // First, so that whatever changes during the counts comes after `lastEventSeq`.
    const workspace = await describeWorkspace(request);
    const [activeInitiatives, runningAgents, pendingMessages, projects, accounts] = await Promise.all([
      db.$count(
        initiativeTable,
        and(eq(initiativeTable.workspaceId, workspaceId), eq(initiativeTable.status, "active")),
      ),
      db.$count(agentTable, and(eq(agentTable.workspaceId, workspaceId), eq(agentTable.status, "running"))),
      db.$count(messageTable, and(eq(messageTable.workspaceId, workspaceId), isOpenMessage)),
      db.$count(projectTable, eq(projectTable.workspaceId, workspaceId)),
      selectAccounts(request),
    ]);
    const { runners, lastEventSeq } = workspace;
    return {
      workspace,
      runners,
      lastEventSeq,
      activeInitiatives,
      runningAgents,
      pendingMessages,
      projects,
      usableAccounts: accounts.filter(isUsable).length,
    };
  },

  "GET /runners": async (request) => wholeList((await overviewOf(request)).runners),

  "GET /runners/connect": async (caller) => {
    if (!isUpgrade(caller.request)) throw invalid("This route is a WebSocket, for `cw runner`.");
    return new Response(null, { status: 101, webSocket: await openHeldSocket(caller, null, RUNNER_CONNECT_URL) });
  },
} satisfies Partial<Handlers>;
