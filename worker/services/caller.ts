import type { z } from "zod";
import type { Api, Route } from "../../core/api/operations.ts";
import type { ActionArgs, ActionName, ActionResult } from "../../core/engine/decide.ts";
import { AppError } from "../../core/errors.ts";
import type { InitiativeAddress } from "../../durable-objects/shared/artifacts.ts";
import type { Scope } from "../../durable-objects/shared/database.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import type { Principal } from "../auth/principal.ts";
import { requireStore } from "./stores.ts";

/** Who asks a service for something, and in which workspace. */
export type Caller = Scope & {
  principal: Principal;
  /** The same for every try of a request, so that its action applies once. Undefined for reads. */
  actionId: string | undefined;
  /** The id to give whatever the request creates. It too is the same for every try, so a retry makes no duplicate. */
  createdId: string;
};

export type ParsedBody<R extends Route> = Api[R] extends { body: infer Body extends z.ZodType }
  ? z.output<Body>
  : undefined;

/** Sends an action for the caller. It applies once however often the request is tried, and reads then show its effect. */
export async function sendFor<Name extends ActionName>(
  caller: Caller,
  address: InitiativeAddress,
  name: Name,
  args: ActionArgs<Name>,
): Promise<ActionResult<Name>> {
  const { env, actionId } = caller;
  try {
    return await sendAction(env, address, name, args, {
      actionId,
      awaitRows: actionId !== undefined,
      fromWorker: true,
    });
  } catch (error) {
    if (error instanceof AppError && error.code === "NOT_FOUND") await requireStore(caller, address.initiativeId);
    throw error;
  }
}
