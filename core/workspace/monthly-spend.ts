import { type Fit, fitCall, grantAgain, totalReserved } from "../budget.ts";
import { type Quote, roundUsd } from "../models.ts";
import { isoTime } from "../tables/columns.ts";
import type { WorkspaceStore } from "../tables/store.ts";
import type { Charge } from "./effects.ts";

const SETTLED_CALL_LIFETIME_MS = 3_600_000;

const monthOf = (now: number) => isoTime(now).slice(0, 7);

export function startOfNextMonth(now: number): number {
  const date = new Date(now);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
}

export function spentThisMonth(store: WorkspaceStore, now: number): number {
  return store.monthlySpend.get(monthOf(now))?.spentUsd ?? 0;
}

export function estimatedThisMonth(store: WorkspaceStore, now: number): number {
  return store.monthlySpend.get(monthOf(now))?.estimatedUsd ?? 0;
}

export type MonthlyReservation = { callId: string; budgetUsd: number | null; quote: Quote | null };

export function reserveMonthly(
  store: WorkspaceStore,
  { callId, budgetUsd, quote }: MonthlyReservation,
  now: number,
): Fit {
  if (store.settledCall.get(callId)) return { verdict: "wait" };
  const known = store.reservation.get(callId);
  if (known) return grantAgain(known, quote);
  const month = monthOf(now);
  const reservedUsd = totalReserved(store.reservation.find({ month }));
  const fit = fitCall({ budgetUsd, spentUsd: spentThisMonth(store, now), reservedUsd }, quote);
  if (fit.verdict === "granted") store.reservation.put({ id: callId, month, reservedUsd: fit.reservedUsd });
  return fit;
}

/** Charges the month in which the call began. Without a reservation the call was settled before, or never made. */
export function settleMonthly(store: WorkspaceStore, { callId, costUsd, estimated }: Charge, now: number): void {
  store.settledCall.delete({ at: { atMost: now - SETTLED_CALL_LIFETIME_MS } });
  store.settledCall.put({ id: callId, at: now });
  const reservation = store.reservation.get(callId);
  if (!reservation) return;
  const { spentUsd = 0, estimatedUsd = 0 } = store.monthlySpend.get(reservation.month) ?? {};
  const isEstimate = estimated || costUsd === null;
  // The month may have set less aside than the initiative did, and an estimate must not take it past its budget.
  const chargedUsd = isEstimate ? Math.min(costUsd ?? Infinity, reservation.reservedUsd) : costUsd;
  store.monthlySpend.put({
    id: reservation.month,
    spentUsd: roundUsd(spentUsd + chargedUsd),
    estimatedUsd: roundUsd(estimatedUsd + (isEstimate ? chargedUsd : 0)),
  });
  store.reservation.delete({ id: callId });
}
