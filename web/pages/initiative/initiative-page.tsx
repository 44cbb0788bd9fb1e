import { Link, lazyRouteComponent, Navigate } from "@tanstack/react-router";
import { Suspense, useDeferredValue, useEffect } from "react";
import type { Initiative } from "../../../core/contracts/initiative.ts";
import { Tag } from "../../components/badge.tsx";
import { buttonClass } from "../../components/button.tsx";
import { ErrorState } from "../../components/error-state.tsx";
import { KeyboardShortcutHint } from "../../components/shortcut-hint.tsx";
import { Skeleton, SkeletonCard } from "../../components/skeleton.tsx";
import { hasStatus } from "../../data/api.ts";
import { useApi } from "../../data/queries.ts";
import { shortcuts, useShortcut } from "../../lib/shortcuts.ts";
import { Holds, InitiativeHeader } from "./header.tsx";
import { route, useOpenItems, useView } from "./view.ts";

const tabs = {
  content: lazyRouteComponent(() => import("./content/content-tab.tsx")),
  plan: lazyRouteComponent(() => import("./plan/plan-tab.tsx")),
  execution: lazyRouteComponent(() => import("./execution/execution-tab.tsx")),
  review: lazyRouteComponent(() => import("./review/review-tab.tsx")),
};
type TabName = keyof typeof tabs;
const tabNames = Object.keys(tabs) as TabName[];

const TaskDialog = lazyRouteComponent(() => import("./execution/task-dialog.tsx"));
const RunDialog = lazyRouteComponent(() => import("./execution/run-dialog.tsx"));

export default function InitiativePage() {
  const { id, tab: wanted } = route.useParams();
  const [view, show] = useView();
  // The dialog is drawn after the page has answered the click, so that neither holds the main thread for long.
  const openTask = useDeferredValue(view.task);
  const { data: initiative, error } = useApi("GET /initiatives/{id}", { id });
  // The tabs' code is preloaded, so that changing tabs is instant. The editor, graph and highlighter load on demand.
  useEffect(() => {
    for (const part of [...Object.values(tabs), TaskDialog]) void part.preload?.();
  }, []);
  if (hasStatus(error, 404) || (error && !initiative)) {
    return (
      <ErrorState message="Error loading initiative" error={error}>
        <Link to="/initiatives" className={buttonClass()}>
          Back to Initiatives
        </Link>
      </ErrorState>
    );
  }
  if (!initiative) return <PageSkeleton />;
  const tab = tabNames.find((name) => name === wanted);
  if (!tab)
    return (
      <Navigate
        to="/initiatives/$id/{-$tab}"
        params={{ id, tab: initiative.mode === "planning" ? "plan" : initiative.mode }}
        search
        replace
      />
    );
  const Tab = tabs[tab];
  return (
    <div key={id} className="flex min-h-0 flex-1 flex-col">
      <InitiativeHeader initiative={initiative} />
      <TabBar initiative={initiative} />
      <Holds initiative={initiative} />
      <Suspense key={tab} fallback={<SkeletonCard layout="line" />}>
        <Tab initiative={initiative} />
      </Suspense>
      {/* Without the key, one dialog would stay open but unseen while the other's code loads. */}
      <Suspense key={view.run} fallback={<Loading />}>
        {view.run && <RunDialog key={view.run} id={view.run} onClose={() => show({ run: undefined })} />}
        {view.task && !openTask && <Loading />}
        {view.task && openTask && !view.run && (
          <TaskDialog key={openTask} id={openTask} initiative={initiative} onClose={() => show({ task: undefined })} />
        )}
      </Suspense>
    </div>
  );
}

const Loading = () => <span role="status" aria-label="Loading" />;

const PageSkeleton = () => (
  <>
    <div className="grid h-22 content-around border-b px-4">
      <Skeleton width={240} />
      <Skeleton width={300} height={12} />
    </div>
    <SkeletonCard layout="line" />
  </>
);

function TabBar({ initiative }: { initiative: Initiative }) {
  const items = useOpenItems(initiative.id) ?? [];
  const count = (...topics: string[]) => items.filter(({ topic }) => topics.includes(topic)).length;
  const waiting = {
    content: 0,
    plan: count("proposal"),
    execution: count("question", "task_failed", "task_blocked"),
    review: count("approval", "review"),
  };
  return (
    <nav aria-label="Initiative" className="flex h-10 shrink-0 gap-1 border-b px-2">
      {tabNames.map((name) => (
        <TabLink key={name} id={initiative.id} name={name} waiting={waiting[name]} />
      ))}
    </nav>
  );
}

function TabLink({ id, name, waiting }: { id: string; name: TabName; waiting: number }) {
  const navigate = route.useNavigate();
  useShortcut(name, () => navigate({ params: { id, tab: name } }));
  return (
    <KeyboardShortcutHint {...shortcuts[name]}>
      <Link
        to="/initiatives/$id/{-$tab}"
        params={{ id, tab: name }}
        className="-mb-px flex items-center gap-1.5 border-b-2 border-transparent px-2 font-medium text-muted-foreground hover:text-foreground aria-[current=page]:border-foreground aria-[current=page]:text-foreground"
      >
        {shortcuts[name].label}
        {waiting > 0 && (
          <Tag variant="warning">
            {waiting}
            <span className="sr-only"> waiting</span>
          </Tag>
        )}
      </Link>
    </KeyboardShortcutHint>
  );
}
