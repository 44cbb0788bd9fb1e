import { Building2, ChevronsUpDown } from "lucide-react";
import { lazy, Suspense, useState } from "react";
import { Tag } from "../../components/badge.tsx";
import { useApi } from "../../data/queries.ts";

const WorkspacesDialog = lazy(() => import("./workspaces-dialog.tsx"));

/** Only for a signed-in browser: a token has one workspace. */
export default function Switcher() {
  const me = useApi("GET /me").data;
  const [open, setOpen] = useState(false);
  if (me?.credential.kind !== "session") return null;
  return (
    <>
      <button
        type="button"
        aria-haspopup="dialog"
        onClick={() => setOpen(true)}
        className="flex h-8 min-w-8 items-center gap-2.5 rounded-md px-2 font-medium hover:bg-selected/60 md:shrink-0"
      >
        <Building2 className="text-muted-foreground" />
        <span className="sr-only">Switch workspace: </span>
        <span className="truncate max-md:sr-only">{me.workspace?.name}</span>
        {me.workspace?.role === "viewer" && (
          <span className="flex max-md:hidden">
            <Tag variant="secondary">viewer</Tag>
          </span>
        )}
        {me.invitations.length > 0 && (
          <Tag variant="warning">
            {me.invitations.length}
            <span className="sr-only"> to accept</span>
          </Tag>
        )}
        <ChevronsUpDown className="ml-auto size-3.5 text-muted-foreground max-md:hidden" />
      </button>
      <Suspense>{open && <WorkspacesDialog me={me} onClose={() => setOpen(false)} />}</Suspense>
    </>
  );
}
