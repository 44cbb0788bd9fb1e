import { useState } from "react";

export function readStored<Value>(storage: Storage, key: string): Value | undefined {
  try {
    return JSON.parse(storage.getItem(key) ?? "") as Value;
  } catch {
    return undefined;
  }
}

/** Stores a value, or removes the key if it is `undefined`. Returns false if the browser's storage is full. */
export function writeStored(storage: Storage, key: string, value: unknown): boolean {
  try {
    if (value === undefined) storage.removeItem(key);
    else storage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** Text being typed, which outlives navigation and reloads. Give the component a `key` if `name` can change. */
export function useUnsentText(name: string) {
  const key = `cw-unsent:${name}`;
  const [text, setText] = useState(() => readStored<string>(sessionStorage, key) ?? "");
  function update(next: string) {
    setText(next);
    writeStored(sessionStorage, key, next || undefined);
  }
  return [text, update] as const;
}
