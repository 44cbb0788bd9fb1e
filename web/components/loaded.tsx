import type { ComponentProps, ReactNode } from "react";
import { hasStatus } from "../data/api.ts";
import { EmptyState } from "./empty-state.tsx";
import { ErrorState } from "./error-state.tsx";
import { SkeletonCard, type SkeletonLayout } from "./skeleton.tsx";

type Props<Data> = {
  query: { data: Data | undefined; error: unknown; refetch(): unknown };
  /** Completes "Failed to load …". */
  what: string;
  skeleton?: SkeletonLayout;
  count?: number;
  /** Shown in place of the content when the data is a list with nothing in it. */
  empty?: ComponentProps<typeof EmptyState>;
  children(data: Data): ReactNode;
};

/** Shows a query's skeleton, error or content. If a refresh fails, the old content stays, unless it was deleted. */
export function Loaded<Data>({ query, what, skeleton = "line", count, empty, children }: Props<Data>) {
  if (hasStatus(query.error, 404)) return <ErrorState message={`Could not find ${what}`} error={query.error} />;
  const items = (query.data as { items?: unknown } | undefined)?.items ?? query.data;
  if (empty && Array.isArray(items) && items.length === 0) return <EmptyState {...empty} />;
  if (query.data !== undefined) return children(query.data);
  if (query.error)
    return <ErrorState message={`Failed to load ${what}`} error={query.error} onRetry={() => query.refetch()} />;
  return <SkeletonCard layout={skeleton} count={count} />;
}
