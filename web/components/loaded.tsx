import type { ReactNode } from "react";
import { hasStatus } from "../data/api.ts";
import { ErrorState } from "./error-state.tsx";
import { SkeletonCard, type SkeletonLayout } from "./skeleton.tsx";

type Props<Data> = {
  query: { data: Data | undefined; error: unknown; refetch(): unknown };
  /** Completes "Failed to load …". */
  what: string;
  skeleton?: SkeletonLayout;
  count?: number;
  children(data: Data): ReactNode;
};

/** A query's skeleton, error or content. What has loaded stays up when a refresh fails, unless it is gone. */
export function Loaded<Data>({ query, what, skeleton = "line", count, children }: Props<Data>) {
  if (hasStatus(query.error, 404)) return <ErrorState message={`Could not find ${what}`} error={query.error} />;
  if (query.data !== undefined) return children(query.data);
  if (query.error)
    return <ErrorState message={`Failed to load ${what}`} error={query.error} onRetry={() => query.refetch()} />;
  return <SkeletonCard layout={skeleton} count={count} />;
}
