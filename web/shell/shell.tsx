import { CatchBoundary, Outlet, useLocation, useRouter } from "@tanstack/react-router";
import { lazy, Suspense, useEffect, useState } from "react";
import type { Status } from "../../core/contracts/workspace.ts";
import { ErrorState } from "../components/error-state.tsx";
import { hasStatus } from "../data/api.ts";
import { hasDrafts } from "../data/drafts.ts";
import { keepLive } from "../data/live.ts";
import { useAppliedTheme } from "../data/preferences.ts";
import { toastFailure, useApi } from "../data/queries.ts";
import { pinWorkspace, signedOut } from "../data/session.ts";
import { ReadOnly, useIsReadOnly } from "../lib/read-only.ts";
import { useShortcut } from "../lib/shortcuts.ts";
import { useStore } from "../lib/store.ts";
import CommandPalette from "./command-palette.tsx";
import { closeOverlay, overlay } from "./overlays.ts";
import { Sidebar } from "./sidebar.tsx";
import { Toasts, toastEvent } from "./toasts.tsx";

const SignIn = lazy(() => import("./sign-in.tsx"));
const NoWorkspace = lazy(() => import("../pages/team/no-workspace.tsx"));

const ShortcutsDialog = lazy(() => import("./shortcuts-dialog.tsx"));
const NewInitiative = lazy(() => import("../pages/initiatives/new-initiative.tsx"));

export function Shell() {
  const isPublic = useLocation({ select: ({ pathname }) => pathname === "/api-reference" });
  return isPublic ? <Outlet /> : <SignedIn />;
}

/** The status is fetched before any other data, so following events from its number cannot miss a change. */
function SignedIn() {
  const status = useApi("GET /status");
  const me = useApi("GET /me");
  if (useStore(signedOut)) return <SignIn />;
  if (hasStatus(status.error, 403)) return <NoWorkspace />;
  if (status.data && (me.data || me.error)) {
    return (
      <ReadOnly value={me.data?.scopes.includes("write") === false}>
        <Workspace status={status.data} />
      </ReadOnly>
    );
  }
  return (
    <main className="flex h-dvh">
      {status.error && (
        <ErrorState message="Failed to load Coxswain" error={status.error} onRetry={() => status.refetch()} />
      )}
    </main>
  );
}

function Workspace({ status }: { status: Status }) {
  const router = useRouter();
  const [firstSeq] = useState(status.lastEventSeq);
  useEffect(() => pinWorkspace(status.workspace.id), [status.workspace.id]);
  useEffect(
    () => keepLive(firstSeq, (event) => toastEvent(event, (href) => router.navigate({ href }))),
    [firstSeq, router],
  );
  useAppliedTheme();
  useEffect(() => {
    if (hasDrafts())
      void import("../pages/initiative/content/page-session.ts").then((module) => module.recoverDrafts());
  }, []);
  return (
    <div className="flex h-dvh max-md:flex-col max-md:pb-14">
      <a href="#page" className="floating fixed top-2 left-2 z-80 px-3 py-1.5 not-focus:sr-only">
        Skip to the page
      </a>
      <Sidebar status={status} />
      <main
        id="page"
        className="relative flex min-h-0 min-w-0 flex-1 flex-col overflow-hidden bg-background md:my-2 md:mr-2 md:rounded-lg md:border"
      >
        <Outlet />
      </main>
      <Overlays />
      <Toasts />
    </div>
  );
}

function overlayFailed(error: unknown): void {
  closeOverlay();
  toastFailure(error, () => location.reload());
}

function Overlays() {
  const open = useStore(overlay);
  useShortcut("search", () => overlay.set(open?.name === "palette" ? null : (open ?? { name: "palette" })));
  useShortcut("help", () => overlay.set({ name: "shortcuts" }));
  const isReadOnly = useIsReadOnly();
  useShortcut("create", () => isReadOnly || overlay.set({ name: "new-initiative" }));
  // A dialog whose code cannot be fetched, as when the server is down, must not take the page with it.
  return (
    <CatchBoundary getResetKey={() => open?.name ?? ""} errorComponent={() => null} onCatch={overlayFailed}>
      <Suspense>
        {open?.name === "palette" && <CommandPalette />}
        {open?.name === "shortcuts" && <ShortcutsDialog />}
        {open?.name === "new-initiative" && <NewInitiative files={open.files} />}
      </Suspense>
    </CatchBoundary>
  );
}
