/** What an initiative has decided and has yet to tell D1, its workspace and its subscribers. */
import type { InitiativeEvent } from "../../contracts/events.ts";
import type { ReplicatedTableName } from "../../tables/replicated.ts";
import { type InitiativeStore, type Keyed, ONLY_ROW } from "../../tables/store.ts";
import { taskView } from "../../tables/task-view.ts";

const MAX_BATCH_ROWS = 250;
const MAX_BATCH_CHARS = 2_000_000;
const MAX_FORWARDED_EVENTS = 500;

export type ReplicaBatch = {
  initiativeId: string;
  /** Rises each time a batch is taken, so that D1 can refuse an older batch that arrives late. */
  number: number;
  /** The initiative is deleted: remove all its rows. */
  purge: boolean;
  /** `row` is null for one that was removed. */
  changes: { id: string; tableName: ReplicatedTableName; rowId: string; version: number; row: Keyed | null }[];
  /** The batch holds every row that D1 lacked when it was taken. */
  complete: boolean;
  /** Events up to this number may be shown to clients once the batch is written. */
  publishes: number;
};

/** The hook by which a changed row of this table is noted, so that the next batch takes it to D1. */
export const copiedTo = (store: InitiativeStore, tableName: ReplicatedTableName) => ({
  onWrite: (rowId: string, version: number) =>
    store.unreplicated.put({
      id: `${tableName}:${rowId}`,
      tableName,
      rowId,
      version,
      last: tableName === "initiative",
    }),
});

/** A row as D1 should have it, or null if it has been removed. */
function replicaRow(store: InitiativeStore, tableName: ReplicatedTableName, rowId: string): Keyed | null {
  if (tableName !== "task") return store[tableName].get(rowId) ?? null;
  const execution = store.execution.get(rowId);
  const task = execution && store.task.get(execution.taskId);
  return task ? taskView(task, execution) : null;
}

/** Takes the next rows for D1. They stay in the outbox until `confirmBatch`, so a failed write loses nothing. */
export function takeBatch(store: InitiativeStore): ReplicaBatch | undefined {
  const ledger = store.ledger.get(ONLY_ROW);
  if (!ledger) return undefined;
  const owed = store.unreplicated.find({}, { orderBy: ["last"], limit: MAX_BATCH_ROWS + 1 });
  if (owed.length === 0 && ledger.publishedSeq === ledger.lastEventSeq) return undefined;
  const changes: ReplicaBatch["changes"] = [];
  let chars = 0;
  for (const note of ledger.deleted ? [] : owed.slice(0, MAX_BATCH_ROWS)) {
    if (chars > MAX_BATCH_CHARS) break;
    const row = replicaRow(store, note.tableName, note.rowId);
    chars += JSON.stringify(row).length;
    changes.push({ ...note, row });
  }
  const number = ledger.lastBatch + 1;
  store.ledger.update(ONLY_ROW, { lastBatch: number });
  const complete = ledger.deleted || changes.length === owed.length;
  const publishes = complete ? ledger.lastEventSeq : ledger.publishedSeq;
  return { initiativeId: ledger.initiativeId, number, purge: ledger.deleted, changes, complete, publishes };
}

/** A row that changed again while the batch was on its way stays in the outbox. */
export function confirmBatch(store: InitiativeStore, batch: ReplicaBatch): void {
  if (batch.purge) store.unreplicated.delete({});
  for (const { id, version } of batch.changes) store.unreplicated.delete({ id, version });
  store.ledger.update(ONLY_ROW, { publishedSeq: batch.publishes });
}

export const publishedSeq = (store: InitiativeStore) => store.ledger.get(ONLY_ROW)?.publishedSeq ?? 0;

export function publishedEvents(store: InitiativeStore, after: number, limit: number): InitiativeEvent[] {
  const available = Math.min(limit, publishedSeq(store) - after);
  if (available <= 0) return [];
  return store.event.find({ seq: { above: after } }, { orderBy: ["seq"], limit: available }).map((row) => row.event);
}

/** Takes the effects that wait to be carried out, and the events that the workspace's stream lacks. */
export function takeDelivery(store: InitiativeStore) {
  const ledger = store.ledger.get(ONLY_ROW);
  if (!ledger) return undefined;
  const owed = store.effect.find({}, { orderBy: ["position"], limit: 500 });
  const events = publishedEvents(store, ledger.forwardedSeq, MAX_FORWARDED_EVENTS);
  if (owed.length === 0 && events.length === 0) return undefined;
  const effects = owed.map((row) => row.effect);
  return { effects, events, lastEffect: owed.at(-1)?.position ?? 0, lastEvent: ledger.forwardedSeq + events.length };
}

type Delivery = NonNullable<ReturnType<typeof takeDelivery>>;

export function confirmDelivery(store: InitiativeStore, delivery: Delivery): void {
  store.effect.delete({ position: { atMost: delivery.lastEffect } });
  store.ledger.update(ONLY_ROW, { forwardedSeq: delivery.lastEvent });
}

export function owesAnything(store: InitiativeStore): boolean {
  const ledger = store.ledger.get(ONLY_ROW);
  if (!ledger) return false;
  const any = (table: "effect" | "unreplicated") => store[table].find({}, { limit: 1 }).length > 0;
  return ledger.forwardedSeq < ledger.lastEventSeq || any("effect") || any("unreplicated");
}
