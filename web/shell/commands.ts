import { Keyboard, type LucideIcon, Plus } from "lucide-react";
import type { ShortcutName } from "../lib/shortcuts.ts";
import { settingsPages } from "../pages/settings/pages.ts";
import { overlay } from "./overlays.ts";
import { sections } from "./sections.ts";

export type PaletteCommand = { label: string; icon: LucideIcon; shortcut?: ShortcutName } & (
  | { path: string }
  | { run(): void }
);

/** What Cmd+K offers beside search results. Add a line to add a command; settings pages are here by themselves. */
export const paletteCommands: PaletteCommand[] = [
  ...sections.map((section) => ({ ...section, label: `Go to ${section.label}` })),
  { label: "New initiative", icon: Plus, shortcut: "create", run: () => overlay.set({ name: "new-initiative" }) },
  { label: "Keyboard shortcuts", icon: Keyboard, shortcut: "help", run: () => overlay.set({ name: "shortcuts" }) },
  ...settingsPages.map(({ label, icon, slug }) => ({ label: `Settings: ${label}`, icon, path: `/settings/${slug}` })),
];
