import { useSyncExternalStore } from "react";

/** A value outside React that components can follow. */
export function createStore<Value>(initial: Value) {
  let value = initial;
  const listeners = new Set<() => void>();
  const get = () => value;
  function subscribe(listener: () => void) {
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }
  function set(next: Value) {
    value = next;
    for (const listener of listeners) listener();
  }
  return { get, set, subscribe };
}

export type Store<Value> = ReturnType<typeof createStore<Value>>;

export const useStore = <Value>(store: Store<Value>) => useSyncExternalStore(store.subscribe, store.get);
