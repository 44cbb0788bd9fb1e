/** All that a side job's container can do. See `core/contracts/side-jobs.ts`. */
import { numberedReportSchema, type RunSpec } from "../../core/contracts/runner.ts";
import { type SideJob, verdictSchema } from "../../core/contracts/side-jobs.ts";
import { AppError } from "../../core/errors.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { callSandbox } from "../../durable-objects/sandbox/calls.ts";
import type { SideJobMessage } from "../../durable-objects/sandbox/side-job.ts";
import { artifactResponse } from "../../durable-objects/shared/artifacts.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { database, readRow } from "../../durable-objects/shared/database.ts";
import { unwrap } from "../../durable-objects/shared/objects.ts";
import { relayGit } from "../gateways/git.ts";
import type { AppContext } from "../http/context.ts";
import { heartbeatMs, projectSpec } from "../run/spec.ts";
import { containerRouter, originOf } from "./origin.ts";

/** Reports are kept in the object's storage, whose values end at 2 MB. */
const MAX_REPORT_BYTES = 1_800_000;

/** Resolves with the job's order, or throws 401 if the job is over. */
async function tell(c: AppContext, message: SideJobMessage) {
  const order = unwrap(await callSandbox(c.env, originOf(c).sandbox, (sandbox) => sandbox.hearSideJob(message)));
  return { order, scope: { env: c.env, db: database(c.env), workspaceId: order.workspaceId } };
}

const readBody = async (c: AppContext) => parseJson(await readBytes(c.req.raw, MAX_REPORT_BYTES));

const acknowledged = (read: (c: AppContext) => Promise<SideJobMessage>) => async (c: AppContext) => {
  await tell(c, await read(c));
  return Response.json({ stop: false, inputs: [] });
};

export const sideJobRoutes = containerRouter();

sideJobRoutes.get("/run/spec", async (c) => {
  const { order, scope } = await tell(c, { type: "heartbeat" });
  const project = await projectSpec(scope, await readRow(scope, projectTable, order.projectId));
  const isCheck = order.kind === "check";
  const spec: RunSpec<SideJob> = {
    runId: order.kind,
    heartbeatMs: heartbeatMs(c.env),
    // A setup sees only the base branch, which no run's work reaches unless a person lands it.
    initiative: isCheck ? order.initiative : { id: "", name: "", goal: "", branch: project.defaultBranch },
    project,
    job: isCheck ? order.job : { kind: "setup" },
  };
  return Response.json(spec);
});

sideJobRoutes.post(
  "/run/heartbeat",
  acknowledged(async () => ({ type: "heartbeat" })),
);
sideJobRoutes.post(
  "/run/reports",
  acknowledged(async (c) => ({ type: "report", ...validate(numberedReportSchema, await readBody(c)) })),
);
sideJobRoutes.post(
  "/run/verdict",
  acknowledged(async (c) => ({ type: "verdict", verdict: validate(verdictSchema, await readBody(c)) })),
);

sideJobRoutes.get("/run/artifacts/:runId/:name", async (c) => {
  const { order } = await tell(c, { type: "heartbeat" });
  const reference = `${c.req.param("runId")}/${c.req.param("name")}`;
  if (order.kind !== "check" || ![order.job.pack, ...order.job.lfs].includes(reference))
    throw new AppError("FORBIDDEN", "This container may read only the files that its job names.");
  return artifactResponse(c.env.ARTIFACTS, order, reference);
});

sideJobRoutes.all("/run/git/*", async (c) => {
  const { order, scope } = await tell(c, { type: "heartbeat" });
  const readOnly = { projectId: order.projectId, action: null, branch: "" };
  return relayGit(scope, c.req.raw, readOnly, c.req.path.slice("/run/git".length));
});
