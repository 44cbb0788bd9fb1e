/** A side job is a verification or a setup in its own container. No initiative leases it, so its Sandbox tracks it. */
import type { Outcome } from "../contracts/runner.ts";
import type { SideJobEnding, Verdict } from "../contracts/side-jobs.ts";
import type { WorkState } from "./lifecycle.ts";

export type SideJobProgress = {
  /** Null until it has fetched its spec. */
  heardAt: number | null;
  lastReportSeq: number;
  verdict: Verdict | null;
  ending: SideJobEnding | null;
};

export const NO_PROGRESS: SideJobProgress = { heardAt: null, lastReportSeq: 0, verdict: null, ending: null };

export const workStateOf = ({ heardAt, ending }: SideJobProgress): WorkState =>
  ending ? "done" : heardAt === null ? "unopened" : "opened";

export const hasGoneSilent = ({ heardAt }: SideJobProgress, now: number, leaseMs: number) =>
  heardAt !== null && now - heardAt > leaseMs;

/** A side job that ends without having sent a verdict counts as crashed, whatever outcome it reports. */
export function endingOf({ verdict }: SideJobProgress, outcome: Outcome): SideJobEnding {
  if (verdict) return { kind: "verdict", verdict };
  return { kind: "crashed", message: "message" in outcome ? outcome.message : "Its container was stopped." };
}
