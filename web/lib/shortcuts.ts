import { useEffect, useEffectEvent } from "react";

/** Every shortcut, as `?` lists them. A space separates keys that are pressed one after the other. */
export const shortcuts = {
  search: { group: "Anywhere", keys: "Cmd+K", label: "Search" },
  help: { group: "Anywhere", keys: "?", label: "Keyboard shortcuts" },
  create: { group: "Anywhere", keys: "C", label: "New initiative" },
  goInitiatives: { group: "Anywhere", keys: "G I", label: "Go to Initiatives" },
  goAgents: { group: "Anywhere", keys: "G A", label: "Go to Agents" },
  goInbox: { group: "Anywhere", keys: "G N", label: "Go to Inbox" },
  goSettings: { group: "Anywhere", keys: "G S", label: "Go to Settings" },
  next: { group: "Lists", keys: "J", label: "Next item or file" },
  previous: { group: "Lists", keys: "K", label: "Previous item or file" },
  filter: { group: "Lists", keys: "/", label: "Filter" },
  content: { group: "Initiative", keys: "1", label: "Content" },
  plan: { group: "Initiative", keys: "2", label: "Plan" },
  execution: { group: "Initiative", keys: "3", label: "Execution" },
  review: { group: "Initiative", keys: "4", label: "Review" },
  newTask: { group: "Initiative", keys: "N", label: "New task" },
  resolve: { group: "Initiative", keys: "R", label: "Resolve or reopen a thread" },
  reply: { group: "Inbox and agents", keys: "A", label: "Write an answer or message" },
  send: { group: "Inbox and agents", keys: "Cmd+Enter", label: "Send" },
} as const;
export type ShortcutName = keyof typeof shortcuts;

const SEQUENCE_MS = 1500;

const handlers = new Map<string, (() => void)[]>();
let prefixAt = Number.NEGATIVE_INFINITY;

const isBusy = (target: EventTarget | null) =>
  document.querySelector("[role=dialog], [role=menu]") !== null ||
  (target instanceof HTMLElement &&
    (target.isContentEditable || target.matches("input:not([type=checkbox]), textarea, select")));

function keysOf(event: KeyboardEvent): string | undefined {
  // A browser's autofill sends key events that have no key.
  const key = event.key?.toUpperCase();
  if (event.altKey || event.isComposing) return undefined;
  if (event.metaKey || event.ctrlKey) return `Cmd+${key}`;
  if (isBusy(event.target)) return undefined;
  const prefixed = event.timeStamp - prefixAt < SEQUENCE_MS;
  prefixAt = key === "G" ? event.timeStamp : Number.NEGATIVE_INFINITY;
  return prefixed ? `G ${key}` : key;
}

addEventListener("keydown", (event) => {
  const handle = handlers.get(keysOf(event) ?? "")?.at(-1);
  if (!handle) return;
  event.preventDefault();
  handle();
});

/** Plain keys are ignored while typing and under a dialog. */
export function useShortcut(name: ShortcutName, handler: () => void): void {
  const handle = useEffectEvent(handler);
  useEffect(() => {
    const { keys } = shortcuts[name];
    const own = () => handle();
    handlers.set(keys, [...(handlers.get(keys) ?? []), own]);
    return () => void handlers.set(keys, handlers.get(keys)?.filter((other) => other !== own) ?? []);
  }, [name]);
}

export function useListKeys(move: (step: 1 | -1) => void): void {
  useShortcut("next", () => move(1));
  useShortcut("previous", () => move(-1));
}

export const isSendKey = (event: { key: string; metaKey: boolean; ctrlKey: boolean }) =>
  event.key === "Enter" && (event.metaKey || event.ctrlKey);
