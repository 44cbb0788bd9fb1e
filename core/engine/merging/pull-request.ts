/** What an initiative's pull request shows, and what happens to the initiative as it changes. Each is safe to repeat. */

import type { PullRequest } from "../../contracts/initiative.ts";
import { isInstructionFile } from "../../instructions.ts";
import { ONLY_ROW } from "../../tables/store.ts";
import type { TaskRow } from "../../tables/tasks.ts";
import { closeItem, openItems, postNotice, subjects } from "../inbox/items.ts";
import { pauseInitiative, reopenInitiative, unpauseInitiative } from "../initiative/controls.ts";
import { completeInitiative } from "../initiative/progress.ts";
import { releaseProject } from "../initiative/project-hold.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns, mergedPaths, requireActive, withProgress } from "../kernel/queries.ts";
import { addFollowUp } from "../plan/follow-ups.ts";
import { releaseModels } from "../spend/model-holds.ts";
import { suspendRun } from "../tasks/transitions.ts";
import { resolveBaseConflict } from "./base-merge.ts";

const MAX_DESCRIBED_TASKS = 300;
const MAX_DESCRIBED_ITEMS = 50;

/** Reads all that is shown on GitHub. The tasks in `keys` are returned as `named`, however long the plan is. */
export function readProgress(d: Decision, { keys }: { keys: string[] }) {
  const fields = ["id", "key", "name", "phaseId", "dependsOn"] as const;
  const tasks = d.tasks.select(fields, {}, { orderBy: ["position"], limit: MAX_DESCRIBED_TASKS });
  const phaseIds = new Set(tasks.map((task) => task.phaseId));
  return {
    initiative: d.initiative,
    phases: [...phaseIds].flatMap((id) => d.phases.select(["id", "key", "name", "dependsOn"], { id })),
    tasks: withProgress(d, tasks, ["status", "commitSha"]),
    named: keys.flatMap((key) => d.executions.select(["key", "status", "commitSha", "summary"], { key })),
    items: openItems(d, MAX_DESCRIBED_ITEMS),
    changedInstructions: [...new Set(mergedPaths(d).filter(isInstructionFile))],
    runningAgents: d.agents.count({ status: "running" }),
    review: d.store.pullReview.get(ONLY_ROW) ?? null,
  };
}
export type Progress = ReturnType<typeof readProgress>;

/** Merging completes the initiative, closing pauses it, and reopening lets it go on. */
export function recordPullRequest(d: Decision, { pull, mergeSha }: { pull: PullRequest; mergeSha?: string | null }) {
  const before = d.initiative.pullRequest?.state;
  if (!d.updateInitiative({ pullRequest: pull })) return;
  d.emit("initiative:updated", {});
  if (pull.state === "merged" && mergeSha) d.updateInitiative({ landedSha: mergeSha });
  if (d.initiative.status !== "active" || pull.state === before) return;
  if (pull.state === "merged") finishInitiative(d);
  else if (pull.state === "closed") pauseInitiative(d);
  else if (before === "closed") unpauseInitiative(d);
}

/** Completes the initiative at once. Whatever is unfinished keeps its work, and goes on if it is reopened. */
export function finishInitiative(d: Decision): void {
  if (d.initiative.status !== "active") return;
  for (const run of liveRuns(d)) if (run.kind !== "integration") suspendRun(d, run, "The initiative was completed.");
  releaseModels(d);
  releaseProject(d);
  d.updateInitiative({ branchJob: null });
  completeInitiative(d);
}

/** A pull request stays open after its initiative is approved, so new work reopens that. An archived one refuses. */
function reopenIfCompleted(d: Decision): void {
  if (d.initiative.status === "completed") reopenInitiative(d);
  requireActive(d);
}

type RequestedTask = Pick<TaskRow, "key" | "name" | "description"> & {
  /** The tip of a branch that the initiative did not make, so that its deletion is noticed. */
  branchTip?: string;
};

export function addRequestedTask(d: Decision, { branchTip, ...fields }: RequestedTask): void {
  if (d.tasks.count({ key: fields.key })) return;
  reopenIfCompleted(d);
  if (branchTip && !d.initiative.headSha) d.updateInitiative({ headSha: branchTip });
  addFollowUp(d, fields);
}

export function mergeMovedBase(d: Decision): void {
  reopenIfCompleted(d);
  resolveBaseConflict(d);
}

type Notice = { about: string; notice: { title: string; body: string } | null };

/** Posts a notice about the pull request, or with null takes the last notice on the same matter away. */
export function notifyOfPullRequest(d: Decision, { about, notice }: Notice): void {
  if (notice) postNotice(d, `github:${about}`, notice);
  else closeItem(d, subjects.notice(`github:${about}`));
}
