import { Lock } from "lucide-react";
import type { ReactNode } from "react";
import { EmptyState } from "../../components/empty-state.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { useApi } from "../../data/queries.ts";

export const useIsAdmin = () => useApi("GET /me").data?.scopes.includes("admin") ?? false;

/** `what` completes "Only owners can see …". */
export function OwnersOnly({ what, children }: { what: string; children: ReactNode }) {
  return (
    <Loaded query={useApi("GET /me")} what={what}>
      {({ scopes }) =>
        scopes.includes("admin") ? children : <EmptyState icon={<Lock />} title={`Only owners can see ${what}`} />
      }
    </Loaded>
  );
}
