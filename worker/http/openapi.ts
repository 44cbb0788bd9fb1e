import { OpenAPIHono, type RouteConfig } from "@hono/zod-openapi";
import { z } from "zod";
import { API_PREFIX } from "../../core/api/client.ts";
import { type Operation, requiredScope } from "../../core/api/operation.ts";
import { operations } from "../../core/api/operations.ts";
import { splitRoute } from "../../core/api/route.ts";
import { errorSchema } from "../../core/contracts/common.ts";
import { cookieName, SESSION_COOKIE } from "../auth/sessions.ts";

export const successStatus = (operation: Operation) => (operation.created ? 201 : operation.response ? 200 : 204);

const json = (schema: z.ZodType) => ({ "application/json": { schema } });

function securityOf(route: string, operation: Operation): RouteConfig["security"] {
  if (operation.public) return [];
  return operation.sessionOnly ? [{ session: [] }] : [{ token: [requiredScope(route, operation)] }, { session: [] }];
}

function describe(route: string, operation: Operation): RouteConfig {
  const [method, path] = splitRoute(route);
  const { summary, query, body, response, stream } = operation;
  const params = Object.fromEntries([...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, z.string()]));
  const content =
    response === "bytes"
      ? { "application/octet-stream": { schema: z.string().meta({ format: "binary" }) } }
      : response && { ...json(response), ...(stream && { "text/event-stream": { schema: z.string() } }) };
  return {
    method: method.toLowerCase() as RouteConfig["method"],
    path: API_PREFIX + path,
    operationId: route
      .toLowerCase()
      .replace(/\{(\w+)\}/g, "by-$1")
      .replace(/\W+(\w)/g, (_, letter: string) => letter.toUpperCase()),
    tags: [path.split("/")[1] ?? ""],
    summary,
    description:
      stream && "Also a WebSocket, and server-sent events on `Accept: text/event-stream`: one item a message.",
    security: securityOf(route, operation),
    ...(operation.personal && { "x-personal": true }),
    request: {
      params: z.object(params),
      query,
      headers: method === "POST" ? z.object({ "Idempotency-Key": z.string().optional() }) : undefined,
      body: body && { required: !body.safeParse({}).success, content: json(body) },
    },
    responses: {
      [successStatus(operation)]: { description: "Success", content },
      default: { description: "An error", content: json(errorSchema) },
    },
  };
}

let document: object | undefined;

/** Built on first use, to keep the Worker's start light. */
export function openApiDocument(): object {
  if (document) return document;
  const app = new OpenAPIHono();
  app.openAPIRegistry.registerComponent("securitySchemes", "token", { type: "http", scheme: "bearer" });
  app.openAPIRegistry.registerComponent("securitySchemes", "session", {
    type: "apiKey",
    in: "cookie",
    name: cookieName(SESSION_COOKIE),
  });
  for (const [route, operation] of Object.entries(operations))
    app.openAPIRegistry.registerPath(describe(route, operation));
  document = app.getOpenAPI31Document({ openapi: "3.1.0", info: { title: "Coxswain", version: "1" } });
  return document;
}
