// Imports only types from the contracts, so that a client's bundle need not hold zod.

import type { z } from "zod";
import { backoffMs } from "../backoff.ts";
import type { ErrorBody, Paged } from "../contracts/common.ts";
import { MAX_PAGE_SIZE } from "../limits.ts";
import { withoutEndSlashes } from "../text.ts";
import { sleep } from "../time.ts";
import type { Api, Route } from "./operations.ts";
import { type PathParams, splitRoute } from "./route.ts";

export const API_PREFIX = "/api/v1";

/** A browser cannot set headers on a WebSocket, so it offers these two subprotocols, the second with its token. */
export const SOCKET_PROTOCOL = "coxswain";
export const SOCKET_TOKEN_PREFIX = "bearer.";
/** A client offers this subprotocol to get a long history in parts, reconnecting after each. */
export const PAGED_PROTOCOL = "paged";

/** The query parameter with which a signed-in browser says which of its user's workspaces it means. */
export const WORKSPACE_PARAMETER = "workspace";

type OptionalIfEmpty<Key extends string, Value> = object extends Value ? { [K in Key]?: Value } : { [K in Key]: Value };

export type QueryOf<R extends Route> = Api[R] extends { query: infer Q extends z.ZodType } ? z.output<Q> : never;

export type RequestOf<R extends Route> = { [Name in PathParams<R>]: string } & {
  query?: Partial<QueryOf<R>>;
  signal?: AbortSignal;
} & (Api[R] extends { body: infer Body extends z.ZodType } ? OptionalIfEmpty<"body", z.input<Body>> : unknown);

export type ResponseOf<R extends Route> = Api[R] extends { response: infer Schema extends z.ZodType }
  ? z.output<Schema>
  : Api[R] extends { response: "bytes" }
    ? ArrayBuffer
    : undefined;

export type ListRoute = {
  [R in Route]: "orderBy" extends keyof QueryOf<R> ? ([QueryOf<R>] extends [never] ? never : R) : never;
}[Route];
export type ItemOf<R extends Route> = ResponseOf<R> extends Paged<infer Item> ? Item : never;

type Args<R extends Route> = object extends RequestOf<R> ? [request?: RequestOf<R>] : [request: RequestOf<R>];
type LooseRequest = { query?: object; body?: unknown; signal?: AbortSignal } & Record<string, unknown>;

export class ApiError extends Error {
  readonly code: string;
  readonly status: number;
  readonly details: ErrorBody["details"];

  constructor(body: Pick<ErrorBody, "code" | "message" | "status" | "details">) {
    super(body.message);
    this.name = "ApiError";
    this.code = body.code;
    this.status = body.status;
    this.details = body.details;
  }
}

export type ClientOptions = {
  url: string;
  /** Left out by a browser that has a session's cookie. */
  token?: string;
  /** For such a browser: which of its user's workspaces is meant. */
  workspace?: () => string | undefined;
  fetch: (url: string, init: RequestInit) => Promise<Response>;
  retries?: number;
};

const RETRY = { firstMs: 400, maxMs: 2000 };

/** `api.call("POST /tasks/{id}/block", { id, body: { reason } })`. Network failures are thrown as `fetch` throws them. */
export function createClient({ url, token, workspace, fetch, retries = 3 }: ClientOptions) {
  function urlOf(route: Route, request: LooseRequest): string {
    const path = splitRoute(route)[1].replace(/\{(\w+)\}/g, (_, name: string) =>
      encodeURIComponent(String(request[name])),
    );
    const given = Object.entries({ ...request.query, [WORKSPACE_PARAMETER]: workspace?.() }).filter(
      ([, value]) => value !== undefined,
    );
    const query = new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)])).toString();
    return `${withoutEndSlashes(url)}${API_PREFIX}${path}${query && `?${query}`}`;
  }

  async function send(route: Route, request: LooseRequest): Promise<unknown> {
    const [method] = splitRoute(route);
    const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
    if (method === "POST") headers["idempotency-key"] = crypto.randomUUID();
    if (request.body !== undefined) headers["content-type"] = "application/json";
    const init = { method, headers, body: JSON.stringify(request.body), signal: request.signal };
    // A PATCH carries a version, so repeating one that got through would be refused as stale.
    const allowedFailures = method === "PATCH" ? 0 : retries;
    for (let failures = 1; ; failures++) {
      const response = await fetch(urlOf(route, request), init);
      if (response.ok) return readBody(response);
      const error = await readError(response);
      if (!isRetryable(error.status) || failures > allowedFailures) throw error;
      const askedMs = Number(response.headers.get("retry-after")) * 1000 || 0;
      await sleep(Math.max(backoffMs(failures, RETRY), askedMs));
    }
  }

  return {
    call: <R extends Route>(route: R, ...[request]: Args<R>) =>
      send(route, (request ?? {}) as LooseRequest) as Promise<ResponseOf<R>>,

    /** Every page of a list. */
    async all<R extends ListRoute>(route: R, ...[given]: Args<R>): Promise<ItemOf<R>[]> {
      const request = (given ?? {}) as LooseRequest;
      const items: ItemOf<R>[] = [];
      for (let page = 1; ; page++) {
        const query = { ...request.query, page, limit: MAX_PAGE_SIZE };
        const result = (await send(route, { ...request, query })) as Paged<ItemOf<R>>;
        items.push(...result.items);
        if (result.items.length < MAX_PAGE_SIZE || items.length >= result.total) return items;
      }
    },

    /** The address of a route, for callers that open it as a stream. */
    url: <R extends Route>(route: R, ...[request]: Args<R>) => urlOf(route, (request ?? {}) as LooseRequest),
  };
}

export type ApiClient = ReturnType<typeof createClient>;

export const isRetryable = (status: number) => status === 423 || status === 429 || status >= 500;

function readBody(response: Response): Promise<unknown> | undefined {
  if (response.status === 204) return undefined;
  return response.headers.get("content-type")?.includes("json") ? response.json() : response.arrayBuffer();
}

export async function readError(response: Response): Promise<ApiError> {
  const body = (await response.json().catch(() => null)) as Partial<ErrorBody> | null;
  return new ApiError({
    code: body?.code ?? "UNEXPECTED_RESPONSE",
    message: body?.message ?? `The server answered ${response.status} ${response.statusText}.`,
    status: response.status,
    details: body?.details,
  });
}
