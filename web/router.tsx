import { createRootRoute, createRoute, createRouter, Link, lazyRouteComponent, redirect } from "@tanstack/react-router";
import { API_PREFIX, readError } from "../core/api/client.ts";
import { buttonClass } from "./components/button.tsx";
import { ErrorState } from "./components/error-state.tsx";
import { SkeletonCard } from "./components/skeleton.tsx";
import type { ApiDocument } from "./pages/api-reference/document.ts";
import { Shell } from "./shell/shell.tsx";

/** A route's search parameters, all of them optional text. */
const params =
  <const Name extends string>(...names: Name[]) =>
  (search: Record<string, unknown>) =>
    Object.fromEntries(names.flatMap((name) => (search[name] ? [[name, search[name]]] : []))) as {
      [N in Name]?: string;
    };

const root = createRootRoute({ component: Shell });
const getParentRoute = () => root;

const home = createRoute({
  getParentRoute,
  path: "/",
  beforeLoad() {
    throw redirect({ to: "/initiatives", replace: true });
  },
});
const initiatives = createRoute({
  getParentRoute,
  path: "/initiatives",
  validateSearch: params("status", "q", "project"),
  component: lazyRouteComponent(() => import("./pages/initiatives/initiatives-page.tsx")),
});
const initiative = createRoute({
  getParentRoute,
  path: "/initiatives/$id/{-$tab}",
  validateSearch: params("page", "view", "proposal", "task", "run", "of", "file"),
  component: lazyRouteComponent(() => import("./pages/initiative/initiative-page.tsx")),
});
const agents = createRoute({
  getParentRoute,
  path: "/agents/{-$id}",
  validateSearch: params("status", "q", "initiative"),
  component: lazyRouteComponent(() => import("./pages/agents/agents-page.tsx")),
});
const inbox = createRoute({
  getParentRoute,
  path: "/inbox/{-$id}",
  validateSearch: params("show", "initiative"),
  component: lazyRouteComponent(() => import("./pages/inbox/inbox-page.tsx")),
});
const settings = createRoute({
  getParentRoute,
  path: "/settings/{-$page}",
  component: lazyRouteComponent(() => import("./pages/settings/settings-page.tsx")),
});
const cliLogin = createRoute({
  getParentRoute,
  path: "/cli-login",
  validateSearch: params("hash", "machine"),
  component: lazyRouteComponent(() => import("./pages/team/cli-login.tsx")),
});
const apiReference = createRoute({
  getParentRoute,
  path: "/api-reference",
  async loader(): Promise<ApiDocument> {
    const response = await fetch(`${API_PREFIX}/openapi.json`);
    if (!response.ok) throw await readError(response);
    return response.json();
  },
  component: lazyRouteComponent(() => import("./pages/api-reference/api-reference.tsx")),
});
// Routes written inside this call would lose their types.
const routeTree = root.addChildren([home, initiatives, initiative, agents, inbox, settings, cliLogin, apiReference]);

export const router = createRouter({
  routeTree,
  // The default reads values as JSON, so a search for 123 would come back as a number.
  parseSearch: (text) => Object.fromEntries(new URLSearchParams(text)),
  stringifySearch(search) {
    const text = new URLSearchParams(Object.entries(search).filter(([, value]) => value)).toString();
    return text && `?${text}`;
  },
  defaultPreload: "intent",
  defaultPendingMs: 200,
  defaultPendingMinMs: 0,
  defaultPendingComponent: () => <SkeletonCard layout="line" />,
  defaultErrorComponent: ({ error }) => (
    <ErrorState message="This page failed" error={error} onRetry={() => location.reload()} />
  ),
  defaultNotFoundComponent: () => (
    <ErrorState message="There is no such page">
      <Link to="/initiatives" className={buttonClass()}>
        Back to Initiatives
      </Link>
    </ErrorState>
  ),
});

declare module "@tanstack/react-router" {
  interface Register {
    router: typeof router;
  }
}
