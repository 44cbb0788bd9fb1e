import { CONTAINERS_RUNNER_ID, type RunnerHello } from "../contracts/runner.ts";
import type { WorkspaceStore } from "../tables/store.ts";
import type { SlotRow } from "../tables/workspace-object.ts";
import type { Demand } from "./effects.ts";

/** An initiative's answer when it is given a slot. */
export type Claim = { runId: string | null; demand: Demand };

export function demandOf(store: WorkspaceStore, initiativeId: string) {
  const none = {
    id: initiativeId,
    wantsSlot: false,
    version: 0,
    waitingSince: 0,
    toldNoRunner: false,
    forwardedSeq: 0,
  };
  return store.demand.get(initiativeId) ?? none;
}

export function recordDemand(store: WorkspaceStore, initiativeId: string, demand: Demand, now: number): void {
  const known = demandOf(store, initiativeId);
  if (demand.version <= known.version) return;
  store.demand.put({
    ...known,
    wantsSlot: demand.wantsSlot,
    version: demand.version,
    waitingSince: now,
    toldNoRunner: false,
  });
}

/** Notes that an initiative was told that no runner is connected. If its demand changed meanwhile, it is told again. */
export function recordToldNoRunner(store: WorkspaceStore, told: { id: string; version: number }): void {
  if (demandOf(store, told.id).version === told.version) store.demand.update(told.id, { toldNoRunner: true });
}

export const busySlots = (store: WorkspaceStore, runnerId: string) =>
  store.slot.count({ runnerId, state: { in: ["claiming", "ordering", "offered"] } });

export function freestRunner(store: WorkspaceStore, runners: readonly RunnerHello[]): RunnerHello | undefined {
  const [freest] = runners
    .map((runner) => ({ runner, free: runner.slots - busySlots(store, runner.runnerId) }))
    .sort((a, b) => b.free - a.free);
  return freest && freest.free > 0 ? freest.runner : undefined;
}

/** Marks as lost the runs from before the runner restarted, and returns the offers that it may have missed. */
export function admitRunner(store: WorkspaceStore, runner: RunnerHello): SlotRow[] {
  for (const slot of store.slot.find({ runnerId: runner.runnerId })) {
    if (slot.bootId !== runner.bootId) store.slot.update(slot.id, { state: "lost" });
  }
  return store.slot.find({ runnerId: runner.runnerId, state: "offered" });
}

/** Gives a slot on the freest runner to the initiative with the fewest slots. The longest wait breaks a tie. */
export function assignSlot(
  store: WorkspaceStore,
  runners: readonly RunnerHello[],
  { slotId, skip, now }: { slotId: string; skip: ReadonlySet<string>; now: number },
): SlotRow | undefined {
  const freest = freestRunner(store, runners);
  if (!freest) return undefined;

  const held = Map.groupBy(store.slot.select(["initiativeId"], {}), (slot) => slot.initiativeId);
  const [next] = store.demand
    .find({ wantsSlot: true }, { orderBy: ["waitingSince"] })
    .filter((demand) => !skip.has(demand.id))
    .sort((a, b) => (held.get(a.id)?.length ?? 0) - (held.get(b.id)?.length ?? 0));
  if (!next) return undefined;

  const { runnerId, bootId } = freest;
  const slot: SlotRow = {
    id: slotId,
    initiativeId: next.id,
    runId: null,
    runnerId,
    bootId,
    state: "claiming",
    restartedAfter: null,
  };
  store.slot.put(slot);
  store.demand.update(next.id, { waitingSince: now, toldNoRunner: false });
  return slot;
}

/** Records an initiative's answer, and says whether the run should now be offered to the runner. */
export function settleClaim(store: WorkspaceStore, slot: SlotRow, claim: Claim, now: number): boolean {
  recordDemand(store, slot.initiativeId, claim.demand, now);
  if (!claim.runId) store.slot.delete({ id: slot.id });
  if (store.slot.get(slot.id)?.state !== "claiming") return false;
  const state = slot.runnerId === CONTAINERS_RUNNER_ID ? "ordering" : "offered";
  store.slot.update(slot.id, { state, runId: claim.runId });
  return state === "offered";
}
