const MAX_KEYS = 10_000;

/** Forgets the entry that was set longest ago once there are too many. */
export function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_KEYS) map.delete(map.keys().next().value ?? key);
}
