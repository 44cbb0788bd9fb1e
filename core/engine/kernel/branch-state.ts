/** What the engine remembers about the initiative's branch, which other people can move too. */

import type { BranchState } from "../../tables/initiative-object.ts";
import type { Decision } from "./decision.ts";

export const NEW_BRANCH: BranchState = {
  ...{ existed: false, inspect: false, readAt: 0, headUnseen: false },
  ...{ pushedSha: null, mayHavePushed: false, loss: null },
};

/** Of an initiative that an older version stored, nothing is known but its head, and a push may be unreported. */
export const branchState = (d: Decision): BranchState =>
  d.ledger.branch ?? { ...NEW_BRANCH, existed: d.initiative.headSha !== null, mayHavePushed: true };

export function updateBranchState(d: Decision, patch: Partial<BranchState>): void {
  d.ledger.branch = { ...branchState(d), ...patch };
}

/** A task may be stuck because the branch has lost what it builds on, and no merge may come that would notice. */
export function suspectBranch(d: Decision): void {
  if (branchState(d).existed) updateBranchState(d, { inspect: true });
}
