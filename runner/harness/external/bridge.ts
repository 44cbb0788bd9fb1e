/** A loopback server through which an external agent reaches the model and its tools, without the run's token. */

import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Outcome } from "../../../core/contracts/runner.ts";
import type { AgentControl } from "./control.ts";
import { ModelProxy, modelError } from "./model-proxy.ts";
import { toolServers } from "./tool-servers.ts";

export type Bridge = {
  key: string;
  mcpServers: { name: string; url: string }[];
  /** Tells the agent's process how to reach the bridge and, if its spend is metered, the model. */
  env: Record<string, string>;
  /** The run's outcome if the agent gives up with this message. */
  failure(message: string): Outcome;
  close(): Promise<void>;
};

/** Project secrets with these names are blanked, or they could send model calls around the gateway and the budget. */
const MODEL_VARIABLE = /^(ANTHROPIC|CLAUDE)_/;

export async function openBridge(control: AgentControl): Promise<Bridge> {
  const { host, run } = control.context;
  const key = `cw-bridge-${randomBytes(24).toString("hex")}`;
  const proxy = run.spec.job.profile.acp?.metered === false ? null : new ModelProxy(control);
  const servers = toolServers(control);

  function route(request: Request): Promise<Response> | Response {
    if (!holdsKey(request, key)) return modelError(401, "Wrong key.");
    const { pathname } = new URL(request.url);
    const server = pathname.startsWith("/mcp/") && servers.get(pathname.slice("/mcp/".length));
    if (server) return server.fetch(request);
    const isModelCall = request.method === "POST" && /^\/v1\/messages(\/count_tokens)?$/.test(pathname);
    return proxy && isModelCall ? proxy.forward(request) : modelError(404, `${pathname} is not served here.`);
  }

  const listener = getRequestListener(route, { overrideGlobalObjects: false });
  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const { NO_PROXY, no_proxy } = host.machine.env;
  const direct = [NO_PROXY ?? no_proxy, "127.0.0.1"].filter(Boolean).join(",");
  const hidden = Object.keys(run.spec.project.secrets).filter((name) => MODEL_VARIABLE.test(name));
  const model = {
    ...Object.fromEntries(hidden.map((name) => [name, ""])),
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: key,
  };
  return {
    key,
    mcpServers: [...servers.keys()].map((name) => ({ name, url: `${url}/mcp/${name}` })),
    env: { NO_PROXY: direct, no_proxy: direct, ...(proxy && model) },
    failure: (message) =>
      proxy?.wasRefused ? { kind: "failed", reason: "model", message } : { kind: "crashed", message },
    async close() {
      server.close();
      server.closeAllConnections();
      await Promise.all([...servers.values()].map((handler) => handler.close()));
    },
  };
}

function holdsKey({ headers }: Request, key: string): boolean {
  const given = [headers.get("x-api-key"), headers.get("authorization")?.replace(/^Bearer /, "")];
  return given.some(
    (text) => text && Buffer.byteLength(text) === key.length && timingSafeEqual(Buffer.from(text), Buffer.from(key)),
  );
}
