import clsx from "clsx";
import { ChevronRight, FileText, Plus } from "lucide-react";
import { lazy, Suspense, useEffect } from "react";
import type { PageSummary } from "../../../../core/contracts/planning.ts";
import { IconButton, type OpenDialog } from "../../../components/button.tsx";
import { confirmation } from "../../../components/confirm.tsx";
import { EmptyState } from "../../../components/empty-state.tsx";
import { FormDialog, type FormValues, SelectField } from "../../../components/form.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { Menu } from "../../../components/menu.tsx";
import { SkeletonCard } from "../../../components/skeleton.tsx";
import { send, useAction, useAll, useApi } from "../../../data/queries.ts";
import { neighbour, useToggles } from "../../../lib/hooks.ts";
import { useListKeys } from "../../../lib/shortcuts.ts";
import { PlannerDialog } from "../plan/planner-dialog.tsx";
import { type TabProps, useView } from "../view.ts";
import { recoverDrafts } from "./page-session.ts";

const PageEditor = lazy(() => import("./page-editor.tsx"));

type Row = { page: PageSummary; depth: number; hasChildren: boolean };

function treeOf(pages: PageSummary[], folded: ReadonlySet<string>): Row[] {
  const children = Map.groupBy(pages, (page) => page.parentId);
  const under = (parentId: string | null, depth: number): Row[] =>
    (children.get(parentId) ?? []).flatMap((page) => [
      { page, depth, hasChildren: children.has(page.id) },
      ...(folded.has(page.id) ? [] : under(page.id, depth + 1)),
    ]);
  return under(null, 0);
}

export default function ContentTab({ initiative: { id } }: TabProps) {
  const [view, show] = useView();
  const query = useAll("GET /initiatives/{id}/pages", { id });
  const [folded, toggle] = useToggles();
  const create = useAction("POST /initiatives/{id}/pages");
  const add = (title: string, parentId?: string) =>
    create.mutate({ id, body: { title, parentId } }, { onSuccess: (page) => show({ page: page.id }) });
  const rows = treeOf(query.data ?? [], folded);
  const currentId = view.page ?? rows[0]?.page.id;
  useListKeys((step) => show({ page: neighbour(rows, ({ page }) => page.id === currentId, step)?.page.id }));
  useEffect(() => void recoverDrafts(), []);
  return (
    <Loaded query={query} what="pages">
      {(pages) =>
        !currentId ? (
          <EmptyState
            icon={<FileText />}
            title="No pages yet"
            description="Pages are the brief: requirements, decisions and anything else that agents should read."
            action={{ label: "Write the brief", icon: <Plus />, onClick: () => add("Brief") }}
          />
        ) : (
          <div className="flex min-h-0 flex-1 max-md:flex-col">
            <nav
              aria-label="Pages"
              className="shrink-0 overflow-y-auto p-2 max-md:max-h-40 max-md:border-b md:w-56 md:border-r"
            >
              <div className="caption flex items-center justify-between pl-2">
                Pages
                <IconButton writes label="New page" onClick={() => add("Untitled")}>
                  <Plus />
                </IconButton>
              </div>
              {rows.map(({ page, depth, hasChildren }) => (
                <div
                  key={page.id}
                  style={{ paddingLeft: depth * 14 }}
                  className={clsx(
                    "flex h-7.5 items-center rounded-md",
                    page.id === currentId ? "bg-muted font-medium" : "hover:bg-subtle",
                  )}
                >
                  <span className="flex w-7 shrink-0 justify-center text-muted-foreground">
                    {hasChildren ? (
                      <button
                        type="button"
                        aria-label={`Pages under ${page.title}`}
                        aria-expanded={!folded.has(page.id)}
                        onClick={() => toggle(page.id)}
                        className="p-1.5"
                      >
                        <ChevronRight className={clsx("size-3.5", !folded.has(page.id) && "rotate-90")} />
                      </button>
                    ) : (
                      <FileText className="size-3.5" />
                    )}
                  </span>
                  <button
                    type="button"
                    aria-current={page.id === currentId}
                    onClick={() => show({ page: page.id })}
                    className="h-full flex-1 truncate pr-2 text-left"
                  >
                    {page.title}
                  </button>
                </div>
              ))}
            </nav>
            <div className="flex min-h-0 min-w-0 flex-1 flex-col">
              <OpenPage key={currentId} id={currentId} pages={pages} onAddChild={() => add("Untitled", currentId)} />
            </div>
          </div>
        )
      }
    </Loaded>
  );
}

function OpenPage({ id, pages, onAddChild }: { id: string; pages: PageSummary[]; onAddChild(): void }) {
  return (
    <Suspense fallback={<SkeletonCard layout="line" />}>
      <Loaded query={useApi("GET /pages/{id}", { id })} what="the page">
        {(page) => <PageEditor page={page} menu={<PageMenu page={page} pages={pages} onAddChild={onAddChild} />} />}
      </Loaded>
    </Suspense>
  );
}

function PageMenu({ page, pages, onAddChild }: { page: PageSummary; pages: PageSummary[]; onAddChild(): void }) {
  const { id, version, title, initiativeId } = page;
  const [, show] = useView();
  const others = pages.filter((other) => other.id !== id);
  const parents = treeOf(others, new Set()).map((row) => [row.page.id, row.page.title] as const);
  const move = (values: FormValues) =>
    send("PATCH /pages/{id}", { id, body: { version, parentId: values.optional("parentId") } });
  const moveDialog: OpenDialog = (onClose) => (
    <FormDialog title={`Move ${title}`} submitLabel="Move" onClose={onClose} onSubmit={move}>
      <SelectField
        name="parentId"
        label="Under"
        defaultValue={page.parentId ?? ""}
        options={[["", "The top level"], ...parents]}
      />
    </FormDialog>
  );
  const refineDialog: OpenDialog = (onClose) => (
    <PlannerDialog initiativeId={initiativeId} scope="page" targetId={id} onClose={onClose} />
  );
  const remove = () => send("DELETE /pages/{id}", { id }).then(() => show({ page: undefined }));
  const items = [
    { label: "Add a page under it", onSelect: onAddChild },
    { label: "Refine with an agent", dialog: refineDialog },
    { label: "Move", dialog: moveDialog },
    confirmation("Delete", title, "Its text is deleted for good. The pages under it move up.", remove),
  ];
  return <Menu writes label="More for this page" items={items} />;
}
