/** The only routes open to a container that runs a verification or a setup. See `core/contracts/side-jobs.ts`. */

import { numberedReportSchema, type RunSpec } from "../../core/contracts/runner.ts";
import { type SideJob, verdictSchema } from "../../core/contracts/side-jobs.ts";
import { AppError } from "../../core/errors.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import type { SideJobMessage } from "../../durable-objects/sandbox/side-job.ts";
import { artifactResponse } from "../../durable-objects/shared/artifacts.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { readRow, scopeOf } from "../../durable-objects/shared/database.ts";
import { callSandbox, unwrap } from "../../durable-objects/shared/objects.ts";
import { relayGit } from "../gateways/git.ts";
import type { AppContext } from "../http/context.ts";
import { heartbeatMs, projectSpec } from "../run/spec.ts";
import { containerRouter, originOf } from "./origin.ts";

/** Reports are kept in the object's storage, whose values end at 2 MB. */
const MAX_REPORT_BYTES = 1_800_000;

/** Passes a message to the container's Sandbox object. Returns the job's order, or throws 401 if the job is over. */
async function send(c: AppContext, message: SideJobMessage) {
  const order = unwrap(
    await callSandbox(c.env, originOf(c).sandbox, (sandbox) => sandbox.receiveSideJobMessage(message)),
  );
  return { order, scope: scopeOf(c.env, order.workspaceId) };
}

const readBody = async (c: AppContext) => parseJson(await readBytes(c.req.raw, MAX_REPORT_BYTES));

export const sideJobRoutes = containerRouter();

const receive = (path: string, read: (c: AppContext) => Promise<SideJobMessage>) =>
  sideJobRoutes.post(path, async (c) => {
    await send(c, await read(c));
    return Response.json({ stop: false, inputs: [] });
  });

sideJobRoutes.get("/run/spec", async (c) => {
  const { order, scope } = await send(c, { type: "heartbeat" });
  const project = await projectSpec(scope, await readRow(scope, projectTable, order.projectId));
  const isCheck = order.kind === "check";
  const spec: RunSpec<SideJob> = {
    runId: order.kind,
    heartbeatMs: heartbeatMs(c.env),
    // A setup is given the base branch, so that no agent's unreviewed work can get into the saved snapshot.
    initiative: isCheck ? order.initiative : { id: "", name: "", goal: "", branch: project.defaultBranch },
    project,
    job: isCheck ? order.job : { kind: "setup" },
  };
  return Response.json(spec);
});

receive("/run/heartbeat", async () => ({ type: "heartbeat" }));
receive("/run/reports", async (c) => ({ type: "report", ...validate(numberedReportSchema, await readBody(c)) }));
receive("/run/verdict", async (c) => ({ type: "verdict", verdict: validate(verdictSchema, await readBody(c)) }));

sideJobRoutes.get("/run/artifacts/:runId/:name", async (c) => {
  const { order } = await send(c, { type: "heartbeat" });
  const reference = `${c.req.param("runId")}/${c.req.param("name")}`;
  if (order.kind !== "check" || ![order.job.pack, ...order.job.lfs].includes(reference))
    throw new AppError("FORBIDDEN", "This container may read only the files that its job names.");
  return artifactResponse(c.env.ARTIFACTS, order, reference);
});

sideJobRoutes.all("/run/git/*", async (c) => {
  const { order, scope } = await send(c, { type: "heartbeat" });
  const readOnly = { projectId: order.projectId, pusher: null };
  return relayGit(scope, c.req.raw, readOnly, c.req.path.slice("/run/git".length));
});
