import { Link, Navigate, useParams } from "@tanstack/react-router";
import { Suspense } from "react";
import { ErrorState } from "../../components/error-state.tsx";
import { PageHeader } from "../../components/layout.tsx";
import { SkeletonCard } from "../../components/skeleton.tsx";
import { OwnersOnly } from "../team/owners-only.tsx";
import { settingsPages } from "./pages.ts";

export default function SettingsPage() {
  const { page } = useParams({ from: "/settings/{-$page}" });
  if (!page) return <Navigate to="/settings/{-$page}" params={{ page: settingsPages[0]?.slug }} replace />;
  const current = settingsPages.find(({ slug }) => slug === page);
  return (
    <>
      <PageHeader title="Settings" />
      <div className="flex min-h-0 flex-1 max-md:flex-col">
        <nav
          aria-label="Settings"
          className="flex shrink-0 gap-0.5 overflow-auto p-2 max-md:border-b md:w-48 md:flex-col md:border-r"
        >
          {settingsPages.map(({ slug, label, icon: Icon }) => (
            <Link
              key={slug}
              ref={slug === page ? bringIntoView : undefined}
              to="/settings/{-$page}"
              params={{ page: slug }}
              className="flex h-8 shrink-0 items-center gap-2.5 rounded-md px-2.5 text-muted-foreground hover:text-foreground aria-[current=page]:bg-muted aria-[current=page]:text-foreground"
            >
              <Icon className="max-md:hidden" />
              {label}
            </Link>
          ))}
        </nav>
        <div className="min-w-0 flex-1 overflow-y-auto">
          <div className="mx-auto grid max-w-3xl grid-cols-1 gap-10 px-4 py-6 md:px-8 md:py-10">
            <Suspense key={page} fallback={<SkeletonCard layout="project-card" count={3} />}>
              {current?.ownersOnly ? (
                <OwnersOnly what={current.ownersOnly}>
                  <current.Page />
                </OwnersOnly>
              ) : current ? (
                <current.Page />
              ) : (
                <ErrorState message="There is no such settings page" />
              )}
            </Suspense>
          </div>
        </div>
      </div>
    </>
  );
}

const bringIntoView = (link: HTMLElement | null) => void link?.scrollIntoView({ block: "nearest", inline: "nearest" });
