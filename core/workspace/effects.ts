import type { WorkspaceStore } from "../tables/store.ts";
import { type Charge, settleMonthly } from "./monthly-spend.ts";
import { type Demand, recordDemand } from "./slots.ts";

/** What an initiative owes its workspace. Each may be delivered more than once. */
export type WorkspaceEffect =
  | ({ kind: "demand" } & Demand)
  /** `unanswered`: the runner never took up the offer, so its connection is probably dead. */
  | { kind: "release"; slotId: string; runId: string; unanswered: boolean }
  | { kind: "poke"; slotId: string; runId: string }
  | ({ kind: "charge" } & Charge);

type RunnerCall = { action: "poke" | "disconnect"; runnerId: string; runId: string };

/** Applies the effects, and returns what to tell which runners. */
export function applyEffects(
  store: WorkspaceStore,
  initiativeId: string,
  effects: readonly WorkspaceEffect[],
  now: number,
): RunnerCall[] {
  const calls: RunnerCall[] = [];
  for (const effect of effects) {
    if (effect.kind === "demand") recordDemand(store, initiativeId, effect, now);
    else if (effect.kind === "charge") settleMonthly(store, effect, now);
    else {
      const slot = store.slot.get(effect.slotId);
      if (!slot) continue;
      const dead = effect.kind === "release" && effect.unanswered && slot.state === "offered";
      calls.push({ action: dead ? "disconnect" : "poke", runnerId: slot.runnerId, runId: effect.runId });
      if (effect.kind === "release") store.slot.delete({ id: slot.id });
    }
  }
  return calls;
}
