import { Link, useNavigate } from "@tanstack/react-router";
import { Search } from "lucide-react";
import type { Status } from "../../core/contracts/workspace.ts";
import { Tag } from "../components/badge.tsx";
import { KeyboardShortcutHint } from "../components/shortcut-hint.tsx";
import { initiativeLook, LookDot } from "../components/status.tsx";
import { ThemeToggle } from "../components/theme-toggle.tsx";
import { useApi } from "../data/queries.ts";
import { shortcuts, useShortcut } from "../lib/shortcuts.ts";
import { ConnectionDot } from "./connection-dot.tsx";
import { overlay } from "./overlays.ts";
import { Panels } from "./panels.tsx";
import { sections } from "./sections.ts";

const LISTED_INITIATIVES = 12;

const rowClass =
  "flex items-center rounded-md text-muted-foreground hover:text-foreground aria-[current=page]:text-foreground md:h-7.5 md:gap-2.5 md:px-2 md:hover:bg-selected/60 md:aria-[current=page]:bg-selected";

/** A column beside the page; on a phone, a bar above it and tabs below. */
export function Sidebar({ status }: { status: Status }) {
  const counts = {
    Initiatives: <Count count={status.activeInitiatives} variant="secondary" meaning="active" />,
    Agents: <Count count={status.runningAgents} variant="active" meaning="running" />,
    Inbox: <Count count={status.pendingMessages} variant="warning" meaning="open" />,
    Settings: null,
  };
  return (
    <aside
      aria-label="Workspace"
      className="flex shrink-0 gap-2 px-3 max-md:h-12 max-md:items-center max-md:border-b md:w-56 md:flex-col md:pt-4 md:pb-3"
    >
      <Link
        to="/initiatives"
        activeOptions={{ exact: true }}
        className="flex shrink-0 items-center gap-2 text-base font-semibold max-md:mr-auto md:mb-1 md:px-1.5"
      >
        <img src="/icon.svg" alt="" className="size-5" />
        Coxswain
      </Link>
      <Panels at="sidebar" props={{}} />
      <button
        type="button"
        onClick={() => overlay.set({ name: "palette" })}
        className="flex h-8 shrink-0 items-center gap-2.5 rounded-md px-2 text-muted-foreground hover:text-foreground md:border md:bg-background md:pr-1.5 md:pl-[7px]"
      >
        <Search />
        <span className="sr-only md:hidden">Search</span>
        <span className="flex flex-1 items-center justify-between max-md:hidden">
          <KeyboardShortcutHint mode="inline" {...shortcuts.search} />
        </span>
      </button>
      <nav
        aria-label="Main"
        className="inset-x-0 bottom-0 z-10 grid gap-0.5 max-md:fixed max-md:h-14 max-md:grid-cols-4 max-md:border-t max-md:bg-canvas"
      >
        {sections.map((section) => (
          <SectionLink key={section.path} section={section}>
            {counts[section.label]}
          </SectionLink>
        ))}
      </nav>
      <ActiveInitiatives />
      <div className="flex items-center justify-between gap-1">
        <ThemeToggle />
        <ConnectionDot />
      </div>
    </aside>
  );
}

type CountProps = { count: number; variant: "secondary" | "active" | "warning"; meaning: string };

function Count({ count, variant, meaning }: CountProps) {
  if (count === 0) return null;
  return (
    <span className="top-1 left-1/2 ml-auto flex max-md:absolute max-md:ml-2.5">
      <Tag variant={variant}>
        {count}
        <span className="sr-only"> {meaning}</span>
      </Tag>
    </span>
  );
}

function SectionLink({ section, children }: { section: (typeof sections)[number]; children: React.ReactNode }) {
  const navigate = useNavigate();
  const to: string = section.path;
  useShortcut(section.shortcut, () => navigate({ to }));
  return (
    <Link
      to={to}
      className={`${rowClass} relative font-medium max-md:flex-col max-md:justify-center max-md:gap-0.5 max-md:text-2xs`}
    >
      <section.icon className="max-md:size-5" />
      {section.label}
      {children}
    </Link>
  );
}

function ActiveInitiatives() {
  const query = { status: "active", order: "desc", limit: LISTED_INITIATIVES } as const;
  const initiatives = useApi("GET /initiatives", { query }).data?.items ?? [];
  return (
    <nav aria-label="Active initiatives" className="mt-3 min-h-0 flex-1 overflow-y-auto max-md:hidden">
      {initiatives.length > 0 && <p className="caption mb-1 px-2">Active</p>}
      {initiatives.map((initiative) => (
        <Link
          key={initiative.id}
          to="/initiatives/$id/{-$tab}"
          params={{ id: initiative.id, tab: undefined }}
          className={rowClass}
        >
          <span className="flex w-4 shrink-0 justify-center">
            <LookDot look={initiativeLook(initiative)} size="sm" />
          </span>
          <span className="truncate">{initiative.name}</span>
        </Link>
      ))}
    </nav>
  );
}
