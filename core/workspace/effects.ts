/** Versioned, because it arrives both as an effect and in the answer to a claim, in either order. */
export type Demand = { wantsSlot: boolean; version: number };

/** `costUsd` is null only in a charge that an earlier version stored, and then means all that was set aside. */
export type Charge = { callId: string; costUsd: number | null; estimated?: boolean };

/** What an initiative must tell its Workspace object. Each effect may be delivered more than once. */
export type WorkspaceEffect =
  | ({ kind: "demand" } & Demand)
  /** `unanswered`: the runner never took up the offer, so its connection is probably dead. */
  | { kind: "release"; slotId: string; runId: string; unanswered: boolean }
  | { kind: "poke"; slotId: string; runId: string }
  | ({ kind: "charge" } & Charge);
