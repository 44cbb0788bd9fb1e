/** A sync merges the base branch into the initiative's branch, and a landing does the reverse. One runs at a time. */
import { invalid } from "../../errors.ts";
import type { InitiativeRow } from "../../tables/replicated.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import { completeInitiative } from "../initiative/progress.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns, requireActive } from "../kernel/queries.ts";
import { shortReason } from "../tasks/setbacks.ts";

function requireNoBranchJob(d: Decision, except?: "sync" | "land"): void {
  const current = d.initiative.branchJob;
  if (current && current !== except)
    throw invalid(`The branch's ${current === "land" ? "landing" : "sync"} has yet to finish.`);
}

function requestBranchJob(d: Decision, job: "sync" | "land"): InitiativeRow {
  requireActive(d);
  requireNoBranchJob(d, job);
  d.updateInitiative({ branchJob: job });
  closeItem(d, subjects.branch);
  d.emit("initiative:updated", {});
  return d.initiative;
}

export const syncBranch = (d: Decision) => requestBranchJob(d, "sync");

export function approveInitiative(d: Decision, { land }: { land: boolean }): InitiativeRow {
  requireActive(d);
  if (d.initiative.mode !== "review")
    throw invalid("The initiative has unfinished tasks, so it cannot be approved yet.");
  if (liveRuns(d).some((run) => run.kind === "agent"))
    throw invalid("An agent is still running. Stop it, or wait for it.");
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
    body: resolvable ? `${reason}\n\n\`resolve\` has an agent merge the base branch in, as a task.` : reason,
    options: resolvable ? ["resolve", job, "dismiss"] : [job, "dismiss"],
  });
}
