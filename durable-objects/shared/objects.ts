/** Typed calls to the Durable Objects. */

import { backoffMs } from "../../core/backoff.ts";
import type { WorkspaceChange } from "../../core/contracts/events.ts";
import type { ActionArgs, ActionName, ActionResult } from "../../core/engine/decide.ts";
import { AppError, type ErrorData } from "../../core/errors.ts";
import { type SandboxOrder, sandboxName } from "../../core/sandbox/order.ts";
import type { Holder } from "../../core/tables/team-object.ts";
import type { InitiativeAddress } from "./artifacts.ts";
import { damagedStore, mayBeDamage } from "./damage.ts";
import { QUICK_RETRY } from "./database.ts";

/** RPC keeps only an error's message, so expected failures travel as values. */
export type RpcResult<Value> = { value: Value } | { error: ErrorData };

export async function toRpcResult<Value>(work: () => Value | Promise<Value>): Promise<RpcResult<Value>> {
  try {
    return { value: await work() };
  } catch (error) {
    if (error instanceof AppError) return { error: error.toData() };
    throw error;
  }
}

export function unwrap<Value>(reply: RpcResult<Value>): Value {
  if ("error" in reply) throw new AppError(reply.error.code, reply.error.message, reply.error.details);
  return reply.value;
}

/** An object's methods as its callers see them. Cloudflare's own stub types fail on generic methods and on `unknown`. */
type Stub<Methods> = {
  [Name in keyof Methods]: Methods[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};
type Binding = "INITIATIVE" | "WORKSPACE" | "GITHUB" | "SANDBOX";
type StubOf<Name extends Binding> = Env[Name] extends DurableObjectNamespace<infer Methods> ? Stub<Methods> : never;

/** Every call must be safe to repeat. A stub can stay broken after it throws, so each try takes a fresh one. */
export async function withRetries<Target, Result>(open: () => Target, call: (stub: Target) => Promise<Result>) {
  for (let tries = 1; ; tries++) {
    try {
      return await call(open());
    } catch (error) {
      const { retryable, overloaded, durableObjectReset } = error as Record<string, unknown>;
      if (!retryable && !overloaded && !durableObjectReset) throw error;
      if (overloaded || tries === QUICK_RETRY.tries)
        throw Object.assign(new AppError("UNAVAILABLE", "The server is busy or restarting. Try again."), {
          cause: error,
        });
      await scheduler.wait(backoffMs(tries, QUICK_RETRY));
    }
  }
}

/** The workspace is part of each object's name, so an id from another workspace cannot reach the object. */
export const objectName = (workspaceId: string, id: string) => `${workspaceId}:${id}`;

/** Makes the function that calls one kind of object. `find` gives an object's name, and the words for it in errors. */
const caller =
  <Name extends Binding, Address>(binding: Name, find: (address: Address) => [name: string, owner: string]) =>
  async <Result>(env: Env, address: Address, call: (stub: StubOf<Name>) => Promise<Result>) => {
    const [name, owner] = find(address);
    const open = () => env[binding].getByName(name) as unknown as StubOf<Name> & { checkStore(): Promise<void> };
    try {
      return await withRetries(open, call);
    } catch (error) {
      // A second call tells lasting damage from a passing fault of the platform, which has the same message.
      const isDamaged =
        mayBeDamage(error) &&
        (await open()
          .checkStore()
          .then(() => false, mayBeDamage));
      throw isDamaged ? damagedStore(owner) : error;
    }
  };

export const callInitiative = caller("INITIATIVE", ({ workspaceId, initiativeId }: InitiativeAddress) => [
  objectName(workspaceId, initiativeId),
  `the initiative ${initiativeId}`,
]);
export const callGitHubObject = caller("GITHUB", (at: { workspaceId: string; projectId: string }) => [
  objectName(at.workspaceId, at.projectId),
  `the GitHub jobs of the project ${at.projectId}`,
]);
export const callWorkspace = caller("WORKSPACE", (id: string) => [id, `the workspace ${id}`]);
export const callSandbox = caller("SANDBOX", (name: string) => [name, `the container ${name}`]);

export const orderSandbox = (env: Env, order: SandboxOrder) =>
  callSandbox(env, sandboxName(order), (sandbox) => sandbox.order(order));

export type ActionOptions = {
  /** An action is applied only once for each id, however often it is sent. */
  actionId?: string;
  /** Waits until D1 has the rows that the action changed, so that the next read shows them. */
  awaitRows?: boolean;
  /** Set only by the Worker. It lets the initiative call its workspace at once, instead of from its alarm. */
  fromWorker?: boolean;
};

export async function sendAction<Name extends ActionName>(
  env: Env,
  address: InitiativeAddress,
  name: Name,
  args: ActionArgs<Name>,
  options: ActionOptions = {},
): Promise<ActionResult<Name>> {
  return unwrap(await callInitiative(env, address, (stub) => stub.execute(name, args, options))) as ActionResult<Name>;
}

/** Closes a credential's or user's open streams. Take their access away in D1 first, or they could reconnect. */
export const closeStreams = ({ env, workspaceId }: { env: Env; workspaceId: string }, holder: Partial<Holder>) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.closeStreams(holder));

/** Tells the workspace's subscribers that some of its own data has changed. */
export const announce = ({ env, workspaceId }: { env: Env; workspaceId: string }, change: WorkspaceChange) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.announce(change));
