import { useNavigate } from "@tanstack/react-router";
import { Command } from "cmdk";
import { ArrowRight, Bot, CircleDot, Clock, Layers, type LucideIcon, Search } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { SearchResults } from "../../core/contracts/app.ts";
import { Tag } from "../components/badge.tsx";
import { Modal, ModalTitle } from "../components/dialog.tsx";
import { KeyboardShortcutHint } from "../components/shortcut-hint.tsx";
import { agentLooks, initiativeLook, LookBadge, taskLooks } from "../components/status.tsx";
import { useApi } from "../data/queries.ts";
import { useDebounced } from "../lib/hooks.ts";
import { shortcuts } from "../lib/shortcuts.ts";
import { readStored, writeStored } from "../lib/storage.ts";
import { type PaletteCommand, paletteCommands } from "./commands.ts";
import { closeOverlay } from "./overlays.ts";

const RECENT_KEY = "cw-cmd-recent";
const MAX_RECENT = 10;
const MAX_IN_GROUP = 5;

type Visit = { type: string; id: string; label: string; path?: string };
type Entry = Visit & { icon: LucideIcon; detail?: string | null; end?: ReactNode; run?(): void };
type Group = { heading: string; entries: Entry[] };

const recentVisits = () => readStored<Visit[]>(sessionStorage, RECENT_KEY) ?? [];

function remember({ type, id, label, path }: Visit): void {
  const others = recentVisits().filter((visit) => visit.path !== path);
  writeStored(sessionStorage, RECENT_KEY, [{ type, id, label, path }, ...others].slice(0, MAX_RECENT));
}

const commandEntry = (command: PaletteCommand): Entry => ({
  ...command,
  type: "page",
  id: command.label,
  end: command.shortcut && <KeyboardShortcutHint mode="inline" keys={shortcuts[command.shortcut].keys} />,
});

function startingGroups(): Group[] {
  const recent = recentVisits().map((visit) => ({
    ...visit,
    id: `recent ${visit.id}`,
    icon: Clock,
    end: <Tag variant="secondary">{visit.type}</Tag>,
  }));
  return [
    { heading: "Recent", entries: recent },
    { heading: "Commands", entries: paletteCommands.filter(({ shortcut }) => shortcut).map(commandEntry) },
  ];
}

function resultGroups(text: string, results: SearchResults | undefined): Group[] {
  const { initiatives = [], tasks = [], agents = [] } = results ?? {};
  const words = text.toLowerCase().split(/\s+/);
  const commands = paletteCommands.filter(({ label }) => words.every((word) => label.toLowerCase().includes(word)));
  return [
    {
      heading: "Initiatives",
      entries: initiatives.map((initiative) => ({
        type: "initiative",
        id: initiative.id,
        label: initiative.name,
        path: `/initiatives/${initiative.id}`,
        icon: Layers,
        end: <LookBadge look={initiativeLook(initiative)} />,
      })),
    },
    {
      heading: "Tasks",
      entries: tasks.map(({ id, name, initiativeId, category, status }) => ({
        type: "task",
        id,
        label: name,
        path: `/initiatives/${initiativeId}/execution?task=${id}`,
        icon: CircleDot,
        detail: category,
        end: <LookBadge look={taskLooks[status]} />,
      })),
    },
    {
      heading: "Agents",
      entries: agents.map(({ id, name, taskKey, status }) => ({
        type: "agent",
        id,
        label: name,
        path: `/agents/${id}`,
        icon: Bot,
        detail: taskKey,
        end: <LookBadge look={agentLooks[status]} />,
      })),
    },
    { heading: "Pages", entries: commands.slice(0, MAX_IN_GROUP).map(commandEntry) },
  ];
}

const fallback: Group = {
  heading: "Try a shorter query, or browse:",
  entries: [
    { label: "All Initiatives", path: "/initiatives" },
    { label: "All Agents", path: "/agents" },
    { label: "Settings", path: "/settings" },
  ].map((page) => ({ ...page, type: "page", id: page.path, icon: ArrowRight })),
};

export default function CommandPalette() {
  const navigate = useNavigate();
  const [input, setInput] = useState("");
  const [highlighted, setHighlighted] = useState("");
  const text = input.trim();
  const q = useDebounced(text, 100);
  const search = useApi("GET /search", { query: { q } }, { enabled: q !== "", keepPrevious: true });
  const found = (text ? resultGroups(text, search.data) : startingGroups()).filter(({ entries }) => entries.length > 0);
  const settled = q === text && !search.isFetching;
  const groups = found.length === 0 && settled ? [fallback] : found;
  const ids = groups.flatMap(({ entries }) => entries.map(({ id }) => id));

  function choose(entry: Entry) {
    closeOverlay();
    if (!entry.path) return entry.run?.();
    remember({ ...entry, id: entry.id.replace(/^recent /, "") });
    void navigate({ href: entry.path });
  }

  return (
    <Modal onClose={closeOverlay} layer="z-70" className="top-3 max-w-lg overflow-hidden md:top-[20%]">
      <ModalTitle className="sr-only">Search</ModalTitle>
      <Command
        label="Search everything"
        loop
        shouldFilter={false}
        vimBindings={false}
        value={ids.includes(highlighted) ? highlighted : ids[0]}
        onValueChange={setHighlighted}
      >
        <div className="flex h-12 items-center gap-3 border-b px-4">
          <Search className="text-muted-foreground" />
          <Command.Input
            value={input}
            onValueChange={setInput}
            onKeyDown={(event) => event.key === "Backspace" && input === "" && !event.repeat && closeOverlay()}
            maxLength={200}
            placeholder="Search everything…"
            className="min-w-0 flex-1 text-base outline-none max-md:text-lg"
          />
          <KeyboardShortcutHint mode="inline" keys="Esc" />
        </div>
        {groups[0] === fallback && (
          <p role="status" className="px-4 pt-5 pb-1 font-medium wrap-anywhere">
            {search.error ? search.error.message : `No results for "${text}"`}
          </p>
        )}
        <Command.List className="max-h-[min(26rem,60dvh)] min-h-12 scroll-py-2 overflow-y-auto p-1.5">
          {groups.map(({ heading, entries }) => (
            <Command.Group key={heading} heading={<span className="caption block px-2.5 pt-2 pb-1">{heading}</span>}>
              {entries.map((entry) => (
                <Command.Item
                  key={entry.id}
                  value={entry.id}
                  onSelect={() => choose(entry)}
                  className="flex h-9 cursor-pointer items-center gap-2.5 rounded-md px-2.5 data-[selected=true]:bg-selected"
                >
                  <entry.icon className="text-muted-foreground" />
                  <span className="truncate">{entry.label}</span>
                  <span className="mr-auto max-w-40 shrink-0 truncate text-xs text-muted-foreground">
                    {entry.detail}
                  </span>
                  {entry.end}
                </Command.Item>
              ))}
            </Command.Group>
          ))}
        </Command.List>
      </Command>
    </Modal>
  );
}
