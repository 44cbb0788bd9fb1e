import { createClient } from "../../core/api/client.ts";
import { AppError } from "../../core/errors.ts";
import { MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { database } from "../../durable-objects/shared/database.ts";
import { publicOrigin } from "../auth/origin.ts";
import { bearerToken } from "./auth.ts";
import type { AppContext } from "./context.ts";
import { admitCaller } from "./rate-limit.ts";

/**
 * MCP over streamable HTTP, without sessions. Each tool call goes back through `dispatch` as an API request with the
 * caller's token, so scopes, rate limits and the audit log apply to it as to any other.
 */
export async function serveMcp(
  c: AppContext,
  dispatch: (request: Request) => Response | Promise<Response>,
): Promise<Response> {
  const request = c.req.raw;
  const token = bearerToken(request);
  if (!token) throw new AppError("UNAUTHORIZED", "Send a token, as `Authorization: Bearer <token>`.");
  const origin = request.headers.get("origin");
  if (origin && origin !== publicOrigin(c.env, request))
    throw new AppError("FORBIDDEN", "Pages of other sites may not use MCP here.");
  await admitCaller(c, database(c.env));

  // Loaded on first use, to keep the Worker's start light.
  const [{ createMcpHandler }, { createMcpServer }] = await Promise.all([
    import("@modelcontextprotocol/server"),
    import("../../core/mcp/server.ts"),
  ]);
  const api = createClient({
    url: new URL(request.url).origin,
    token,
    fetch: async (url, init) => dispatch(new Request(url, init)),
  });
  return createMcpHandler(() => createMcpServer(api), { maxRequestBodySize: MAX_REQUEST_BYTES }).fetch(request);
}
