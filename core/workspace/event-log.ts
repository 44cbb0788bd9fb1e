import type { InitiativeEvent, WorkspaceChange, WorkspaceEvent } from "../contracts/events.ts";
import { isoTime } from "../tables/columns.ts";
import type { WorkspaceStore } from "../tables/store.ts";
import { demandOf } from "./slots.ts";

/** Enough to bridge a disconnect. The full history stays with each initiative. */
const KEPT_EVENTS = 5000;

export function lastWorkspaceSeq(store: WorkspaceStore): number {
  return store.event.select(["seq"], {}, { orderBy: ["seq"], descending: true, limit: 1 })[0]?.seq ?? 0;
}

function append(store: WorkspaceStore, events: readonly WorkspaceEvent[]): void {
  let seq = lastWorkspaceSeq(store);
  for (const event of events) {
    seq++;
    store.event.put({ id: String(seq), seq, event: { ...event, seq } });
  }
  store.event.delete({ seq: { atMost: seq - KEPT_EVENTS } });
}

export function appendChange(store: WorkspaceStore, type: WorkspaceChange, now: number): void {
  append(store, [{ seq: 0, type, timestamp: isoTime(now), initiativeId: null, payload: {} }]);
}

export function appendForwarded(store: WorkspaceStore, initiativeId: string, events: readonly InitiativeEvent[]): void {
  const demand = demandOf(store, initiativeId);
  const fresh = events.filter((event) => event.seq > demand.forwardedSeq);
  const last = fresh.at(-1);
  if (!last) return;
  append(store, fresh);
  store.demand.put({ ...demand, forwardedSeq: last.seq });
}
