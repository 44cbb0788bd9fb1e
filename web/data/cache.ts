import { type Query, QueryClient } from "@tanstack/react-query";
import { ApiError } from "../../core/api/client.ts";
import type { Key } from "./keys.ts";

/** Long enough to gather a burst of events into one request. */
const GATHER_MS = 60;

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // Events say when something has changed, so nothing goes stale by itself.
      staleTime: Number.POSITIVE_INFINITY,
      // An answer from the API is not retried here, since the client has already retried those that are temporary.
      retry: (failures, error) => failures < 1 && !(error instanceof ApiError),
      // `cw serve` is on loopback, which works when the browser says that it is offline.
      networkMode: "always",
    },
    mutations: { networkMode: "always" },
  },
});

const gathering = new WeakMap<Query, Promise<void>>();

async function refreshQuery(query: Query): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, GATHER_MS));
  // A request in flight may predate the change, so it is awaited. If it were cancelled, a busy list might never load.
  if (query.state.fetchStatus === "fetching") await query.promise?.catch(() => {});
  gathering.delete(query);
  await queryClient.invalidateQueries({ predicate: (other) => other === query }, { cancelRefetch: false });
}

/** Fetches again what is on screen and matches, and marks the rest of what matches as stale. */
export async function refresh(matches: (key: Key, failed: boolean) => boolean): Promise<void> {
  const stale = queryClient
    .getQueryCache()
    .findAll({ predicate: ({ queryKey, state }) => matches(queryKey as Key, state.status === "error") });
  for (const query of stale) if (!gathering.has(query)) gathering.set(query, refreshQuery(query));
  await Promise.all(stale.map((query) => gathering.get(query)));
}
