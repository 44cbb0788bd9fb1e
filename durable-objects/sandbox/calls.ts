import { type SandboxOrder, sandboxName } from "../../core/sandbox/order.ts";
import type { Env } from "../shared/env.ts";
import { type Remote, withRetries } from "../shared/objects.ts";
import type { SandboxObject } from "./object.ts";

/** The most runs that one workspace may have in containers. A server without the setting has none. */
export const containerCeiling = (env: Env) => Math.max(0, Math.floor(Number(env.CW_MAX_CONTAINERS)) || 0);

export function callSandbox<Result>(env: Env, name: string, call: (stub: Remote<SandboxObject>) => Promise<Result>) {
  return withRetries(() => env.SANDBOX.getByName(name) as unknown as Remote<SandboxObject>, call);
}

export const orderSandbox = (env: Env, order: SandboxOrder) =>
  callSandbox(env, sandboxName(order), (sandbox) => sandbox.order(order));
