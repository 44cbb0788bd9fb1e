import type { InitiativeEvent, WorkspaceChange, WorkspaceEvent } from "../contracts/events.ts";
import { isoTime } from "../tables/columns.ts";
import type { WorkspaceStore } from "../tables/store.ts";
import { demandOf } from "./slots.ts";

/** Enough to bridge a disconnect. The full history stays with each initiative. */
const KEPT_EVENTS = 5000;

export function lastWorkspaceSeq(store: WorkspaceStore): number {
  return store.event.select(["seq"], {}, { orderBy: ["seq"], descending: true, limit: 1 })[0]?.seq ?? 0;
}

/** Returns the events under the workspace's numbering. */
function append<Event extends WorkspaceEvent>(store: WorkspaceStore, events: readonly Event[]): Event[] {
  const last = lastWorkspaceSeq(store);
  const numbered = events.map((event, index) => ({ ...event, seq: last + index + 1 }));
  for (const event of numbered) store.event.put({ id: String(event.seq), seq: event.seq, event });
  store.event.delete({ seq: { atMost: last + events.length - KEPT_EVENTS } });
  return numbered;
}

export function appendChange(store: WorkspaceStore, type: WorkspaceChange, now: number): void {
  append(store, [{ seq: 0, type, timestamp: isoTime(now), initiativeId: null, payload: {} }]);
}

/** Stores an initiative's events in the workspace's stream, skipping repeats, and returns those that were new. */
export function appendForwarded(
  store: WorkspaceStore,
  initiativeId: string,
  events: readonly InitiativeEvent[],
): InitiativeEvent[] {
  const demand = demandOf(store, initiativeId);
  const fresh = events.filter((event) => event.seq > demand.forwardedSeq);
  const last = fresh.at(-1);
  if (!last) return [];
  store.demand.put({ ...demand, forwardedSeq: last.seq });
  return append(store, fresh);
}
