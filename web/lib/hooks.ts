import { useEffect, useState, useSyncExternalStore } from "react";

export function useDebounced<Value>(value: Value, delayMs: number): Value {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), delayMs);
    return () => clearTimeout(timer);
  }, [value, delayMs]);
  return settled;
}

function mediaHook(query: string) {
  const media = matchMedia(query);
  const subscribe = (listener: () => void) => {
    media.addEventListener("change", listener);
    return () => media.removeEventListener("change", listener);
  };
  return () => useSyncExternalStore(subscribe, () => media.matches);
}

export const useSystemDark = mediaHook("(prefers-color-scheme: dark)");
export const useIsPhone = mediaHook("(width < 48rem)");
export const useIsWide = mediaHook("(width >= 72rem)");

/** A set of keys that are switched on and off, such as the folded rows of a tree. */
export function useToggles(initial: () => Iterable<string> = () => []) {
  const [keys, setKeys] = useState<ReadonlySet<string>>(() => new Set(initial()));
  const toggle = (key: string) =>
    setKeys((before) => {
      const after = new Set(before);
      if (!after.delete(key)) after.add(key);
      return after;
    });
  return [keys, toggle] as const;
}

export function useTitle(title: string | undefined): void {
  useEffect(() => {
    if (title) document.title = `${title} · Coxswain`;
  }, [title]);
}

/** The item before or after the current one, stopping at the ends; the first if there is no current one. */
export function neighbour<Item>(items: readonly Item[], isCurrent: (item: Item) => boolean, step: 1 | -1) {
  return items[Math.min(Math.max(items.findIndex(isCurrent) + step, 0), items.length - 1)];
}
