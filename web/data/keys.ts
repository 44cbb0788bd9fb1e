import type { ListRoute, RequestOf } from "../../core/api/client.ts";
import type { Route } from "../../core/api/operations.ts";

export type ReadRoute = Extract<Route, `GET ${string}`>;

type KeyRequest = { id?: string; query?: { initiativeId?: string } };
export type Key = readonly [route: ReadRoute, request: KeyRequest, shape: "one" | "all" | "growing" | "pages"];

const key = (route: ReadRoute, request: object | undefined, shape: Key[2]): Key => [route, request ?? {}, shape];

/** Names all cached data, by the request that fetched it. That is how an event finds what it has made stale. */
export const keys = {
  one: <R extends ReadRoute>(route: R, request?: RequestOf<R>) => key(route, request, "one"),
  all: <R extends ReadRoute & ListRoute>(route: R, request?: RequestOf<R>) => key(route, request, "all"),
  growing: (route: ReadRoute, initiativeId: string) => key(route, { query: { initiativeId } }, "growing"),
  pages: <R extends ReadRoute & ListRoute>(route: R, request?: RequestOf<R>) => key(route, request, "pages"),
};

declare module "@tanstack/react-query" {
  interface Register {
    queryKey: Key;
  }
}
