/** A side job has no lease in any initiative, so its own object keeps track of it. */
import type { Outcome } from "../contracts/runner.ts";
import type { SideJobEnding, Verdict } from "../contracts/side-jobs.ts";
import type { Standing } from "./lifecycle.ts";

export type SideJobProgress = {
  /** Null until it has fetched its spec. */
  heardAt: number | null;
  lastReportSeq: number;
  verdict: Verdict | null;
  ending: SideJobEnding | null;
};

export const NO_PROGRESS: SideJobProgress = { heardAt: null, lastReportSeq: 0, verdict: null, ending: null };

export const standingOf = ({ heardAt, ending }: SideJobProgress): Standing =>
  ending ? "done" : heardAt === null ? "unopened" : "opened";

export const hasGoneSilent = ({ heardAt }: SideJobProgress, now: number, leaseMs: number) =>
  heardAt !== null && now - heardAt > leaseMs;

/** Only a verdict counts as a result, whatever the outcome claims. */
export function endingOf({ verdict }: SideJobProgress, outcome: Outcome): SideJobEnding {
  if (verdict) return { kind: "verdict", verdict };
  return { kind: "crashed", message: "message" in outcome ? outcome.message : "Its container was stopped." };
}
