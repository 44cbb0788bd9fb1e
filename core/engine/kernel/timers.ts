import type { TimerRow } from "../../tables/initiative-object.ts";
import type { InitiativeStore } from "../../tables/store.ts";
import type { Decision } from "./decision.ts";

export type TimerHandlers = Record<TimerRow["kind"], (d: Decision, targetId: string) => void>;

export function nextTimer(store: InitiativeStore): TimerRow | undefined {
  return store.timer.find({}, { orderBy: ["dueAt"], limit: 1 })[0];
}

/** Fires every timer that is due, earliest first, including any that a handler sets for now. */
export function fireDueTimers(d: Decision, handlers: TimerHandlers): void {
  for (let timer = nextTimer(d.store); timer && timer.dueAt <= d.now; timer = nextTimer(d.store)) {
    d.clearTimer(timer.kind, timer.targetId);
    handlers[timer.kind](d, timer.targetId);
  }
}
