/** A sync merges the base branch into the initiative's branch, and a landing does the reverse. One runs at a time. */

import { AppError, invalid } from "../../errors.ts";
import type { InitiativeRow } from "../../tables/replicated.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import { completeInitiative } from "../initiative/progress.ts";
import { branchState, updateBranchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns, requireActive, unfinishedTaskCount } from "../kernel/queries.ts";
import { shortReason } from "../tasks/setbacks.ts";

export const MOVED_SINCE_APPROVAL = "The branch has moved since it was approved. Review its diff, and land again.";

export const RESOLVE_HINT = "\n\n`resolve` has an agent merge the base branch in, as a task.";

function requireNothingLost(d: Decision): void {
  if (branchState(d).loss) throw invalid("The branch has lost finished tasks. Answer the inbox item about that first.");
}

/** Without `reviewedSha`, a landing is for the head that was last shown. */
function requireReviewedHead(d: Decision, land: boolean, reviewedSha: string | undefined): void {
  const { inspect, headUnseen } = branchState(d);
  const { branch, headSha } = d.initiative;
  if (inspect) throw new AppError("CONFLICT", `The branch ${branch} has moved, and a runner has yet to inspect it.`);
  if (reviewedSha ? !headSha?.startsWith(reviewedSha) : land && headUnseen) {
    const now = headSha ? `is now at ${headSha.slice(0, 8)}` : "is gone";
    const message = `The branch ${branch} has moved since it was reviewed, and ${now}. Read its diff, then approve again.`;
    throw new AppError("CONFLICT", message, { headSha });
  }
  if (reviewedSha) updateBranchState(d, { headUnseen: false });
}

function requireNoBranchJob(d: Decision, except?: "sync" | "land"): void {
  const current = d.initiative.branchJob;
  if (current && current !== except)
    throw invalid(`The branch's ${current === "land" ? "landing" : "sync"} has yet to finish.`);
}

function requestBranchJob(d: Decision, job: "sync" | "land"): InitiativeRow {
  requireActive(d);
  requireNothingLost(d);
  requireNoBranchJob(d, job);
  d.updateInitiative({ branchJob: job });
  closeItem(d, subjects.branch);
  d.emit("initiative:updated", {});
  return d.initiative;
}

export const syncBranch = (d: Decision) => requestBranchJob(d, "sync");

export function approveInitiative(d: Decision, { land, headSha }: { land: boolean; headSha?: string }): InitiativeRow {
  requireActive(d);
  requireNothingLost(d);
  if (d.initiative.mode !== "review")
    throw invalid(
      branchState(d).inspect && unfinishedTaskCount(d) === 0
        ? "A runner has yet to inspect the branch, so the initiative cannot be approved yet."
        : "The initiative has unfinished tasks, so it cannot be approved yet.",
    );
  if (liveRuns(d).some((run) => run.kind === "agent"))
    throw invalid("An agent is still running. Stop it, or wait for it.");
  requireReviewedHead(d, land, headSha);
  if (land && d.initiative.headSha) {
    closeItem(d, subjects.review);
    return requestBranchJob(d, "land");
  }
  requireNoBranchJob(d);
  completeInitiative(d);
  return d.initiative;
}

export function failBranchJob(d: Decision, job: "sync" | "land", reason: string, resolvable = false): void {
  d.updateInitiative({ branchJob: null });
  d.emit("branch:failed", { job, reason: shortReason(reason) });
  postItem(d, {
    subject: subjects.branch,
    type: "error",
    topic: "branch",
    title: job === "sync" ? "The base branch could not be merged in" : "The branch could not be landed",
    body: resolvable ? reason + RESOLVE_HINT : reason,
    options: resolvable ? ["resolve", job, "dismiss"] : [job, "dismiss"],
  });
}
