import type { WorkspaceStore } from "../tables/store.ts";
import type { WorkspaceEffect } from "./effects.ts";
import { settleMonthly } from "./monthly-spend.ts";
import { recordDemand } from "./slots.ts";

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
