/** Typed calls to the Durable Objects. */
import type { WorkspaceChange } from "../../core/contracts/events.ts";
import type { ActionArgs, ActionName, ActionResult } from "../../core/engine/decide.ts";
import { AppError, type ErrorData } from "../../core/errors.ts";
import type { InitiativeObject } from "../initiative/object.ts";
import type { WorkspaceObject } from "../workspace/object.ts";
import type { Holder } from "../workspace/stream-holders.ts";
import type { InitiativeAddress } from "./artifacts.ts";
import type { Env } from "./env.ts";

/** RPC keeps only an error's message, so expected failures travel as values. */
export type Answer<Value> = { value: Value } | { error: ErrorData };

export async function answer<Value>(work: () => Value | Promise<Value>): Promise<Answer<Value>> {
  try {
    return { value: await work() };
  } catch (error) {
    if (error instanceof AppError) return { error: error.toData() };
    throw error;
  }
}

export function unwrap<Value>(reply: Answer<Value>): Value {
  if ("error" in reply) throw new AppError(reply.error.code, reply.error.message, reply.error.details);
  return reply.value;
}

/** Cloudflare's own stub types give up on generic methods and on `unknown`. */
export type Remote<Methods> = {
  [Name in keyof Methods]: Methods[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

const ATTEMPTS = 3;

/** Every call must be safe to repeat. A stub can stay broken after it throws, so each try takes a fresh one. */
export async function withRetries<Stub, Result>(
  open: () => Stub,
  call: (stub: Stub) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await call(open());
    } catch (error) {
      const { retryable, overloaded, durableObjectReset } = error as Record<string, unknown>;
      if (!retryable && !overloaded && !durableObjectReset) throw error;
      if (overloaded || attempt === ATTEMPTS)
        throw new AppError("UNAVAILABLE", "The server is busy or restarting. Try again.");
      await scheduler.wait(50 * attempt);
    }
  }
}

/** The workspace is part of the name, so no id from another workspace can reach an initiative. */
const initiativeName = ({ workspaceId, initiativeId }: InitiativeAddress) => `${workspaceId}:${initiativeId}`;

export function callInitiative<Result>(
  env: Env,
  address: InitiativeAddress,
  call: (stub: Remote<InitiativeObject>) => Promise<Result>,
) {
  return withRetries(
    () => env.INITIATIVE.getByName(initiativeName(address)) as unknown as Remote<InitiativeObject>,
    call,
  );
}

export function callWorkspace<Result>(
  env: Env,
  workspaceId: string,
  call: (stub: Remote<WorkspaceObject>) => Promise<Result>,
) {
  return withRetries(() => env.WORKSPACE.getByName(workspaceId) as unknown as Remote<WorkspaceObject>, call);
}

export type ActionOptions = {
  /** Makes a command that is not safe to repeat apply once. */
  actionId?: string;
  /** Answer only when D1 has the command's rows. */
  awaitRows?: boolean;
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

/** For after access has been taken away in D1, so that none can be opened again. */
export const closeStreams = ({ env, workspaceId }: { env: Env; workspaceId: string }, holder: Partial<Holder>) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.closeStreams(holder));

/** Tells the workspace's subscribers that some of its own data has changed. */
export const announce = ({ env, workspaceId }: { env: Env; workspaceId: string }, change: WorkspaceChange) =>
  callWorkspace(env, workspaceId, (workspace) => workspace.announce(change));
