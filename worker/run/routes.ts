/** The routes that a runner calls with a run's token. `core/contracts/runner.ts` describes them. */

import { Hono } from "hono";
import { artifactName, numberedReportSchema, toolCallSchema } from "../../core/contracts/runner.ts";
import { invalid } from "../../core/errors.ts";
import { MAX_ARTIFACT_BYTES, MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { artifactKey, artifactResponse } from "../../durable-objects/shared/artifacts.ts";
import { parseJson, readBytes, tooLarge, validate } from "../../durable-objects/shared/body.ts";
import { callInitiative, unwrap } from "../../durable-objects/shared/objects.ts";
import { gitGateway } from "../gateways/git.ts";
import { forwardMessages, forwardTokenCount } from "../gateways/model.ts";
import { apiError } from "../gateways/model-replies.ts";
import { type AppContext, type AppEnv, toAppError } from "../http/context.ts";
import { openTunnel } from "../previews/tunnel.ts";
import { asLeaseError, type RunRequest, runRequest } from "./request.ts";
import { runSpec, widenedMerge } from "./spec.ts";

const readBody = async (run: RunRequest) => parseJson(await readBytes(run.request, MAX_REQUEST_BYTES));

const asJson = (handle: (run: RunRequest, c: AppContext) => Promise<unknown>) => async (c: AppContext) =>
  Response.json(await handle(await runRequest(c), c));

/** The handler runs to its end even if the agent disconnects, so that the money reserved for the call is settled. */
const asModelApi = (handle: (run: RunRequest) => Promise<Response>) => (c: AppContext) => {
  const response = runRequest(c)
    .then(handle)
    .catch(async (thrown: unknown) => {
      const error = await toAppError(c, thrown);
      return apiError(error.status, error.message);
    });
  c.executionCtx.waitUntil(response);
  return response;
};

const heartbeat = (run: RunRequest) => run.sendAction("heartbeat", { runId: run.runId });

const callTool = async (run: RunRequest) =>
  run.sendAction("callTool", { ...validate(toolCallSchema, await readBody(run)), runId: run.runId });

async function report(run: RunRequest) {
  const { seq, report } = validate(numberedReportSchema, await readBody(run));
  return callInitiative(run.env, run, (initiative) => initiative.report(run.runId, seq, report))
    .then(unwrap)
    .catch(asLeaseError);
}

async function upload(run: RunRequest, c: AppContext) {
  const { runId, request } = run;
  const reference = `${runId}/${validate(artifactName, c.req.param("name"))}`;
  await run.sendAction("describeRun", { runId });
  const length = request.headers.get("content-length");
  if (length === null) throw invalid("An upload needs a Content-Length.");
  if (Number(length) > MAX_ARTIFACT_BYTES) throw tooLarge(MAX_ARTIFACT_BYTES);
  await run.env.ARTIFACTS.put(artifactKey(run, reference), Number(length) > 0 ? request.body : "");
  return { reference };
}

const mergedResults = (run: RunRequest) => run.sendAction("listMergedResults", { runId: run.runId });

export const runRoutes = new Hono<AppEnv>();

runRoutes.get("/spec", asJson(runSpec));
runRoutes.post("/heartbeat", asJson(heartbeat));
runRoutes.post("/reports", asJson(report));
runRoutes.post("/batch", asJson(widenedMerge));
runRoutes.get("/merged", asJson(mergedResults));
runRoutes.post("/tools", asJson(callTool));
runRoutes.get("/tunnel", async (c) => openTunnel(await runRequest(c)));
runRoutes.put("/artifacts/:name", asJson(upload));
runRoutes.get("/artifacts/:runId/:name", async (c) => {
  const run = await runRequest(c);
  await run.sendAction("describeRun", { runId: run.runId });
  return artifactResponse(run.env.ARTIFACTS, run, `${c.req.param("runId")}/${c.req.param("name")}`);
});

runRoutes.post("/model/v1/messages", asModelApi(forwardMessages));
runRoutes.post("/model/v1/messages/count_tokens", asModelApi(forwardTokenCount));

runRoutes.all("/git/*", async (c) => {
  try {
    return await gitGateway(await runRequest(c), c.req.path.slice("/run/git".length));
  } catch (thrown) {
    // Git shows a plain-text body to its user, and sends credentials only once it is asked for them.
    const { status, message } = await toAppError(c, thrown);
    return new Response(`${message}\n`, {
      status,
      headers: { "content-type": "text/plain; charset=utf-8", "www-authenticate": 'Basic realm="run"' },
    });
  }
});
