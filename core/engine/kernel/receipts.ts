import type { InitiativeStore } from "../../tables/store.ts";
import { byteLength } from "../../text.ts";
import { DAY_MS } from "../../time.ts";

/** As long as an `Idempotency-Key` lasts, since a request with one may be sent again for that long. */
const RECEIPT_LIFETIME_MS = DAY_MS;
/** Only actions that return a whole plan or proposal give more than this, and repeating one of those does no harm. */
const MAX_RECEIPT_BYTES = 600_000;

/** Runs `action` unless it has run under this id, in which case it returns what it did then. */
export function once<Result>(store: InitiativeStore, actionId: string, now: number, action: () => Result): Result {
  const receipt = store.receipt.get(actionId);
  if (receipt) return JSON.parse(receipt.result).value;
  const value = action();
  keepReceipt(store, actionId, now, value);
  return value;
}

/** Remembers that what this id names has been done, for longer than a request for it can be on its way. */
export function keepReceipt(store: InitiativeStore, id: string, now: number, value?: unknown): void {
  const result = JSON.stringify({ value });
  store.receipt.delete({ at: { atMost: now - RECEIPT_LIFETIME_MS } });
  if (byteLength(result) <= MAX_RECEIPT_BYTES) store.receipt.put({ id, at: now, result });
}
