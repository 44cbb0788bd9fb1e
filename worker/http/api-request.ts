import { getTableName } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { QueryOf, ResponseOf } from "../../core/api/client.ts";
import type { Route } from "../../core/api/operations.ts";
import type { PathParams } from "../../core/api/route.ts";
import type { ActionArgs, ActionName, ActionResult } from "../../core/engine/decide.ts";
import { notFound } from "../../core/errors.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import type { InitiativeAddress } from "../../durable-objects/shared/artifacts.ts";
import { ownRow, type Scope, type ScopedTable } from "../../durable-objects/shared/database.ts";
import { type Caller, type ParsedBody, sendFor } from "../services/caller.ts";
import { type ListOptions, type ListQuery, listRows } from "../services/lists.ts";

export type BaseRequest = Caller & { request: Request };

type ApiRequest<R extends Route> = BaseRequest & { [Name in PathParams<R>]: string } & {
  query: QueryOf<R>;
  body: ParsedBody<R>;
};

/** What is returned is cut down to the route's response schema, so a handler may return a whole row. */
type Handler<R extends Route> = (
  request: ApiRequest<R>,
) => Promise<Response | (ResponseOf<R> extends undefined ? unknown : ResponseOf<R>)>;

export type Handlers = { [R in Route]: Handler<R> };

type InitiativeOwnedTable = ScopedTable & { initiativeId: SQLiteColumn };

/** The initiative that a row of this workspace belongs to. */
export async function locate(scope: Scope, table: InitiativeOwnedTable, id: string): Promise<InitiativeAddress> {
  const [row] = await scope.db
    .select({ initiativeId: table.initiativeId })
    .from(table)
    .where(ownRow(scope, table, id));
  if (!row) throw notFound(getTableName(table), id);
  return { workspaceId: scope.workspaceId, initiativeId: String(row.initiativeId) };
}

/** Sends an action to the initiative that owns the row `request.id`, and returns once reads will show its effect. */
export async function send<Name extends ActionName>(
  request: BaseRequest & { id: string },
  table: InitiativeOwnedTable,
  name: Name,
  ...[args]: ActionArgs<Name> extends undefined ? [] : [ActionArgs<Name>]
): Promise<ActionResult<Name>> {
  return sendFor(request, await locate(request, table, request.id), name, args as ActionArgs<Name>);
}

type BodyFor<Name extends ActionName> = keyof Omit<ActionArgs<Name>, "id"> extends never
  ? unknown
  : Omit<ActionArgs<Name>, "id">;

/** A handler for an action that takes the id in the path and the fields of the body. */
export const sendById =
  <Name extends ActionName>(table: InitiativeOwnedTable, name: Name) =>
  (request: BaseRequest & { id: string; body: BodyFor<Name> }): Promise<ActionResult<Name>> =>
    (send as (...args: unknown[]) => Promise<ActionResult<Name>>)(request, table, name, {
      ...(request.body as object),
      id: request.id,
    });

/** Lists the rows of the initiative `request.id`, or answers 404 if there is none. */
export async function listInInitiative<Table extends InitiativeOwnedTable>(
  request: BaseRequest & { id: string; query: ListQuery },
  table: Table,
  options?: ListOptions,
) {
  const { initiativeId } = await locate(request, initiativeTable, request.id);
  return listRows(request, table, { ...request.query, initiativeId }, options);
}
