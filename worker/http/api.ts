import { Hono } from "hono";
import type { Operation } from "../../core/api/operation.ts";
import { operations, type Route } from "../../core/api/operations.ts";
import { splitRoute } from "../../core/api/route.ts";
import { MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { type Database, database } from "../../durable-objects/shared/database.ts";
import { authorize, NOBODY, type Principal } from "../auth/principal.ts";
import { handlers } from "../routes/index.ts";
import type { BaseRequest } from "./api-request.ts";
import { audited, isAudited } from "./audit.ts";
import type { AppContext, AppEnv } from "./context.ts";
import { idempotently, idFromKey } from "./idempotency.ts";
import { openApiDocument, successStatus } from "./openapi.ts";
import { admitCaller, limitByAddress } from "./rate-limit.ts";

/** Routes with no rate limit here: a 429 would look like an outage, and GitHub never resends a refused delivery. */
const UNCOUNTED: readonly Route[] = ["GET /health", "POST /github/webhook"];

async function admit(c: AppContext, db: Database, route: Route, operation: Operation): Promise<Principal> {
  if (operation.public) {
    if (!UNCOUNTED.includes(route)) limitByAddress(c.env, c.req.raw);
    return NOBODY;
  }
  const principal = await admitCaller(c, db);
  authorize(principal, route, operation);
  return principal;
}

/** Every route passes through here, so none can skip the token, its scope, the validation, the audit log or its response schema. */
async function serve(c: AppContext, route: Route, operation: Operation): Promise<Response> {
  const { env } = c;
  const request = c.req.raw;
  const db = database(env);
  const principal = await admit(c, db, route, operation);
  const { workspaceId, credential } = principal;
  const bytes = operation.rawBody ? new Uint8Array() : await readBytes(request, MAX_REQUEST_BYTES);
  const query = operation.query && validate(operation.query, c.req.query());
  const body = operation.body && validate(operation.body, parseJson(bytes));

  const respond = async (createdId: string) => {
    const actionId = route.startsWith("GET") ? undefined : createdId;
    const base: BaseRequest = { env, db, workspaceId, request, principal, actionId, createdId };
    const handle = handlers[route] as (request: object) => Promise<unknown>;
    const call = { ...c.req.param(), ...base, query, body };
    const result = await (isAudited(route, operation) ? audited(call, route, () => handle(call)) : handle(call));
    if (result instanceof Response) return result;
    const status = successStatus(operation);
    return typeof operation.response === "object"
      ? Response.json(operation.response.parse(result), { status })
      : new Response(null, { status });
  };
  const key = request.method === "POST" && !operation.public && request.headers.get("idempotency-key");
  if (!key) return respond(c.var.requestId);
  if (!workspaceId || route === "POST /workspaces") return respond(idFromKey(credential.id, key, body));
  return idempotently({ env, db, workspaceId }, { key, caller: credential.id, path: c.req.path, body: bytes }, respond);
}

export const api = new Hono<AppEnv>();

// Nothing is cached, so that a browser's next user cannot read what the last one fetched.
api.use(async (c, next) => {
  await next();
  if (c.res.status !== 101) c.header("cache-control", "no-store");
});
api.get("/docs", (c) => c.redirect("/api-reference"));
api.get("/openapi.json", (c) => {
  limitByAddress(c.env, c.req.raw);
  return Response.json(openApiDocument());
});
for (const [route, operation] of Object.entries(operations)) {
  const [method, path] = splitRoute(route);
  api.on(method, path.replace(/\{(\w+)\}/g, ":$1"), (c) => serve(c, route as Route, operation));
}
