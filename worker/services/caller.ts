import type { z } from "zod";
import type { Api, Route } from "../../core/api/operations.ts";
import type { Scope } from "../../durable-objects/shared/database.ts";
import type { Principal } from "../auth/principal.ts";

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
