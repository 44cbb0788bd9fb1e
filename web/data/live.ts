import type { WorkspaceEvent } from "../../core/contracts/events.ts";
import { createStore } from "../lib/store.ts";
import { api, hasStatus } from "./api.ts";
import { refresh } from "./cache.ts";
import { type Change, isStale } from "./staleness.ts";
import { follow } from "./stream.ts";
import { forgetTaskChanges, noteTaskChange } from "./tasks.ts";

const FAILURES_UNTIL_OFFLINE = 3;

export const connection = createStore<"connecting" | "connected" | "reconnecting" | "offline">("connecting");

/** Changes are deduplicated, because starting a large plan sends thousands of events that refresh the same data. */
const changes = new Map<string, Change>();

function applyChanges(): void {
  const batch = [...changes.values()];
  changes.clear();
  void refresh((key) => batch.some((change) => isStale(key, change)));
}

function noteChange(event: WorkspaceEvent): void {
  const change = { noun: event.type.split(":")[0] ?? "", initiativeId: event.initiativeId };
  if (changes.size === 0) setTimeout(applyChanges, 20);
  changes.set(`${change.noun} ${change.initiativeId}`, change);
  noteTaskChange(event);
}

/** Keeps the cache in step with the workspace's events after `after`, until the function it returns is called. */
export function keepLive(after: number, onEvent: (event: WorkspaceEvent) => void): () => void {
  return follow<WorkspaceEvent>({
    url: (seq) => api.url("GET /events", { query: { after: seq } }),
    after,
    onItem(event, skipped) {
      if (skipped) {
        forgetTaskChanges();
        void refresh(() => true);
      }
      noteChange(event);
      onEvent(event);
    },
    onOpen() {
      connection.set("connected");
      void refresh((_, failed) => failed);
    },
    onDrop(failures) {
      connection.set(failures < FAILURES_UNTIL_OFFLINE ? "reconnecting" : "offline");
      // A failed socket does not say whether access has ended or the server is down, so an HTTP request finds out.
      if (failures % FAILURES_UNTIL_OFFLINE === 2)
        api.call("GET /status").catch((error: unknown) => hasStatus(error, 403) && location.reload());
    },
  });
}
