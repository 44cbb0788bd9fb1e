import { keepPreviousData, queryOptions, useInfiniteQuery, useMutation, useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { toast } from "sonner";
import type { ItemOf, ListRoute, RequestOf, ResponseOf } from "../../core/api/client.ts";
import type { Route } from "../../core/api/operations.ts";
import type { Paged } from "../../core/contracts/common.ts";
import { api, errorText } from "./api.ts";
import { queryClient, refresh } from "./cache.ts";
import { refreshGrowingList } from "./growing-list.ts";
import { keys, type ReadRoute } from "./keys.ts";
import { resourceOf } from "./staleness.ts";

const PAGE_SIZE = 100;

type Options = {
  enabled?: boolean;
  /** Show the last result while one for another request loads, as when a filter changes. */
  keepPrevious?: boolean;
};
type Args<R extends Route> =
  object extends RequestOf<R>
    ? [request?: RequestOf<R>, options?: Options]
    : [request: RequestOf<R>, options?: Options];

// The client's own signatures cannot be called with a route that is still generic.
const call = api.call as (route: Route, request?: object) => Promise<unknown>;
const all = api.all as (route: Route, request?: object) => Promise<unknown>;

const settings = ({ enabled = true, keepPrevious }: Options = {}) => ({
  enabled,
  placeholderData: keepPrevious ? keepPreviousData : undefined,
});

export const apiQuery = <R extends ReadRoute>(route: R, request?: RequestOf<R>) =>
  queryOptions({ queryKey: keys.one(route, request), queryFn: () => call(route, request) as Promise<ResponseOf<R>> });

/** One response, kept live: `useApi("GET /tasks/{id}", { id })`. */
export function useApi<R extends ReadRoute>(route: R, ...[request, options]: Args<R>) {
  return useQuery({ ...apiQuery(route, request), ...settings(options) });
}

/** Every item of a list, kept live. */
export function useAll<R extends ReadRoute & ListRoute>(route: R, ...[request, options]: Args<R>) {
  const queryFn = () => all(route, request) as Promise<ItemOf<R>[]>;
  return useQuery({ queryKey: keys.all(route, request), queryFn, ...settings(options) });
}

/** All of an initiative's agents or runs, oldest first. Items for which `isSettled` is true may not be refreshed. */
export function useGrowing<R extends "GET /agents" | "GET /runs">(
  route: R,
  initiativeId: string,
  isSettled: (item: ItemOf<R>) => boolean,
) {
  type Item = ItemOf<R> & { id: string };
  const queryKey = keys.growing(route, initiativeId);
  const readPage = (page: object) => call(route, { query: { ...page, initiativeId } }) as Promise<Paged<Item>>;
  const queryFn = () => refreshGrowingList(queryClient.getQueryData<Item[]>(queryKey) ?? [], isSettled, readPage);
  return useQuery({ queryKey, queryFn });
}

/** A list that may be very long, kept live. `more` adds a page to it, and is undefined at its end. */
export function usePages<R extends ReadRoute & ListRoute>(route: R, ...[request, options]: Args<R>) {
  const { data, error, refetch, hasNextPage, fetchNextPage } = useInfiniteQuery({
    queryKey: keys.pages(route, request),
    queryFn: ({ pageParam: page }) =>
      call(route, { ...request, query: { ...request?.query, page, limit: PAGE_SIZE } }) as Promise<Paged<ItemOf<R>>>,
    initialPageParam: 1,
    getNextPageParam: ({ page, limit, total }) => (page * limit < total ? page + 1 : undefined),
    ...settings(options),
  });
  const items = useMemo(() => data?.pages.flatMap((page) => page.items), [data]);
  const more = hasNextPage ? () => void fetchNextPage({ cancelRefetch: false }) : undefined;
  return { data: items, total: data?.pages[0]?.total ?? 0, error, refetch, more };
}

/** Sends a change. Events refresh what it touched; its own lists are refreshed here too, in case the stream is down. */
export async function send<R extends Route>(route: R, request: RequestOf<R>): Promise<ResponseOf<R>> {
  const response = (await call(route, request)) as ResponseOf<R>;
  const touched = route.split("/");
  // The query for a row that was just deleted is not refreshed, since it would only get a 404.
  const isGone = (read: string) => route === read.replace("GET", "DELETE");
  void refresh(([read]) => touched.includes(resourceOf(read)) && !isGone(read));
  return response;
}

/** A failure stays on screen until it is dismissed or tried again. */
export function toastFailure(error: unknown, retry?: () => void): void {
  const action = retry && { label: "Retry", onClick: retry };
  toast.error(errorText(error), { duration: Number.POSITIVE_INFINITY, action });
}

/** A change behind a button: `useAction("POST /tasks/{id}/retry").mutate({ id })`. The outcome is shown as a toast. */
export function useAction<R extends Route>(route: R, success?: string) {
  const action = useMutation({
    mutationFn: (request: RequestOf<R>) => send(route, request),
    onSuccess: () => void (success && toast.success(success)),
    onError: (error, request): void => toastFailure(error, () => action.mutate(request)),
  });
  /** The props of a button that sends this request, and is busy until the server has answered. */
  const button = (request: RequestOf<R>, onSuccess?: () => void) => ({
    busy: action.isPending,
    onClick: () => action.mutate(request, { onSuccess }),
  });
  return { ...action, button };
}
