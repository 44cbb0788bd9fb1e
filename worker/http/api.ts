import { Hono } from "hono";
import type { Operation } from "../../core/api/operation.ts";
import { operations, type Route } from "../../core/api/operations.ts";
import { MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { authorize, NOBODY } from "../auth/principal.ts";
import { handlers } from "../routes/index.ts";
import { database } from "../services/database.ts";
import type { BaseRequest } from "./api-request.ts";
import { authenticate } from "./auth.ts";
import { parseJson, readBytes, validate } from "./body.ts";
import type { AppContext, AppEnv } from "./context.ts";
import { idempotently } from "./idempotency.ts";
import { openApiDocument, splitRoute, successStatus } from "./openapi.ts";

/** Every route passes through here, so none can skip the token, the validation or its response schema. */
async function serve(c: AppContext, route: Route, operation: Operation): Promise<Response> {
  const { env } = c;
  const request = c.req.raw;
  const db = database(env);
  const principal = operation.public ? NOBODY : await authenticate(env, db, request);
  const { workspaceId, credential } = principal;
  if (!operation.public) {
    Object.assign(c.var.logFields, { workspaceId, [`${credential.kind}Id`]: credential.id });
    authorize(principal, route, operation);
  }
  const bytes = await readBytes(request, MAX_REQUEST_BYTES);
  const query = operation.query && validate(operation.query, c.req.query());
  const body = operation.body && validate(operation.body, parseJson(bytes));

  const respond = async (commandId: string | undefined) => {
    const base: BaseRequest = { env, db, workspaceId, request, principal, commandId };
    const handle = handlers[route] as (request: object) => Promise<unknown>;
    const result = await handle({ ...c.req.param(), ...base, query, body });
    if (result instanceof Response) return result;
    const status = successStatus(operation);
    return typeof operation.response === "object"
      ? Response.json(operation.response.parse(result), { status })
      : new Response(null, { status });
  };
  const key = request.method === "POST" && workspaceId && request.headers.get("idempotency-key");
  if (key)
    return idempotently(
      { env, db, workspaceId },
      { key, caller: credential.id, path: c.req.path, body: bytes },
      respond,
    );
  return respond(route.startsWith("GET") ? undefined : c.var.requestId);
}

export const api = new Hono<AppEnv>();

api.get("/openapi.json", () => Response.json(openApiDocument()));
for (const [route, operation] of Object.entries(operations)) {
  const [method, path] = splitRoute(route);
  api.on(method, path.replace(/\{(\w+)\}/g, ":$1"), (c) => serve(c, route as Route, operation));
}
