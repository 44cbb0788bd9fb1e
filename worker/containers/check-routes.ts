/** The routes by which a run in a container has a commit verified in another. See `core/contracts/side-jobs.ts`. */
import { z } from "zod";
import { checkJobSchema } from "../../core/contracts/side-jobs.ts";
import { AppError } from "../../core/errors.ts";
import { MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { sandboxNames } from "../../core/sandbox/order.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { callSandbox, orderSandbox } from "../../durable-objects/shared/objects.ts";
import type { AppContext } from "../http/context.ts";
import { runRequest } from "../run/request.ts";
import { containerRouter, originOf } from "./origin.ts";

const checkIdOf = (c: AppContext) => validate(z.uuid(), c.req.param("id"));

export const checkRoutes = containerRouter();

checkRoutes.post("/run/checks/:id", async (c) => {
  const run = await runRequest(c);
  const { workspaceId, initiativeId, runId } = run;
  const { action, projectId, branch } = await run.sendAction("describeRun", { runId });
  if (!action) throw new AppError("FORBIDDEN", "Only an integration run may have a commit verified.");
  await orderSandbox(run.env, {
    kind: "check",
    workspaceId,
    initiativeId,
    runId,
    projectId,
    size: originOf(c).size,
    checkId: checkIdOf(c),
    initiative: { id: initiativeId, name: "", goal: "", branch },
    job: validate(checkJobSchema, parseJson(await readBytes(run.request, MAX_REQUEST_BYTES))),
  });
  return Response.json({});
});

checkRoutes.get("/run/checks/:id", async (c) => {
  const run = await runRequest(c);
  const after = validate(z.coerce.number().int().min(0), c.req.query("after"));
  const name = sandboxNames.check({ ...run, checkId: checkIdOf(c) });
  return Response.json(await callSandbox(run.env, name, (sandbox) => sandbox.readCheck(after)));
});
