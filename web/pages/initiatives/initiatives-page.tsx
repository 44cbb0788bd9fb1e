import { getRouteApi } from "@tanstack/react-router";
import { FileUp, Layers, Plus } from "lucide-react";
import { lazy, Suspense } from "react";
import { Button } from "../../components/button.tsx";
import { DropZone, useFilePicker } from "../../components/drop-zone.tsx";
import { FilterInput, FilterSelect, PageHeader, Toolbar } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Segmented } from "../../components/segmented.tsx";
import { KeyboardShortcutHint } from "../../components/shortcut-hint.tsx";
import { useAll, useApi, usePages } from "../../data/queries.ts";
import { neighbour, useDebounced } from "../../lib/hooks.ts";
import { shortcuts, useListKeys } from "../../lib/shortcuts.ts";
import type { Upload } from "../../lib/uploads.ts";
import { overlay } from "../../shell/overlays.ts";
import { InitiativeRow } from "./initiative-row.tsx";

const FirstRun = lazy(() => import("./first-run.tsx"));
const route = getRouteApi("/initiatives");

const statuses = [
  { value: "active", label: "Active" },
  { value: "completed", label: "Completed" },
  { value: "archived", label: "Archived" },
  { value: "all", label: "All" },
] as const;

const create = (files?: Upload[]) => overlay.set({ name: "new-initiative", files });

export default function InitiativesPage() {
  const picker = useFilePicker(create);
  const any = useApi("GET /initiatives", { query: { limit: 1 } });
  return (
    <DropZone onFiles={create}>
      <PageHeader title="Initiatives">
        {picker.input}
        <Button writes icon={<FileUp />} onClick={picker.choose}>
          Import
        </Button>
        <KeyboardShortcutHint {...shortcuts.create}>
          <Button writes variant="primary" icon={<Plus />} onClick={() => create()}>
            New initiative
          </Button>
        </KeyboardShortcutHint>
      </PageHeader>
      <Loaded query={any} what="initiatives" skeleton="initiative-card">
        {({ total }) =>
          total === 0 ? (
            <Suspense>
              <FirstRun />
            </Suspense>
          ) : (
            <InitiativeList />
          )
        }
      </Loaded>
    </DropZone>
  );
}

function InitiativeList() {
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const filter = (change: typeof search) => navigate({ search: { ...search, ...change }, replace: true });
  const status = statuses.find(({ value }) => value === search.status)?.value ?? "active";
  const q = useDebounced(search.q, 100);
  const query = { status: status === "all" ? undefined : status, q, projectId: search.project, order: "desc" } as const;
  const initiatives = usePages("GET /initiatives", { query }, { keepPrevious: true });
  const projects = useAll("GET /projects").data ?? [];
  const openItems = Map.groupBy(
    useAll("GET /messages", { query: { open: true } }).data ?? [],
    (item) => item.initiativeId,
  );
  useListKeys((step) =>
    neighbour(
      [...document.querySelectorAll<HTMLElement>("[data-row]")],
      (row) => row === document.activeElement,
      step,
    )?.focus(),
  );

  return (
    <>
      <Toolbar>
        <Segmented label="Status" value={status} options={statuses} onChange={(value) => filter({ status: value })} />
        {projects.length > 1 && (
          <FilterSelect
            label="Project"
            all="All projects"
            value={search.project}
            options={projects}
            onChange={(project) => filter({ project })}
          />
        )}
        <FilterInput
          label="Filter initiatives"
          initial={search.q}
          onChange={(text) => filter({ q: text })}
          className="max-md:min-w-36 max-md:flex-1 md:ml-auto md:w-56"
        />
      </Toolbar>
      <Loaded
        query={initiatives}
        what="initiatives"
        skeleton="initiative-card"
        empty={{
          icon: <Layers />,
          title: q || search.project ? "No initiatives match" : `No ${status} initiatives`,
          description: "Describe a goal, or drop a plan's files on this page.",
          action: { label: "Create an initiative", icon: <Plus />, onClick: () => create() },
        }}
      >
        {(items) => (
          <div className="min-h-0 flex-1 animate-appear overflow-y-auto">
            {items.map((initiative) => (
              <InitiativeRow
                key={initiative.id}
                initiative={initiative}
                projectName={projects.find(({ id }) => id === initiative.projectId)?.name}
                openItems={openItems.get(initiative.id)?.length ?? 0}
              />
            ))}
            {initiatives.more && (
              <Button className="m-4" onClick={initiatives.more}>
                Show more
              </Button>
            )}
          </div>
        )}
      </Loaded>
    </>
  );
}
