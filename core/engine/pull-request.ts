/** What an initiative's pull request, and the people on it, can do to the initiative. Each is safe to repeat. */
import type { PullRequest } from "../contracts/initiative.ts";
import type { TaskRow } from "../tables/replicated.ts";
import { ONLY_ROW } from "../tables/store.ts";
import { giveInput, runOfAgent } from "./agents.ts";
import { resolveBaseConflict } from "./base-merge.ts";
import type { Decision } from "./decision.ts";
import { addFollowUp } from "./follow-ups.ts";
import { releaseModels, releaseProject, suspendRun } from "./holds.ts";
import { closeItem, postNotice, subjects } from "./inbox.ts";
import { pauseInitiative, reopenInitiative, startInitiative } from "./initiative-controls.ts";
import { liveRuns, requireActive } from "./lookups.ts";
import { reviseProposal, startPlanner } from "./planner.ts";
import { completeInitiative } from "./progress.ts";
import { respondToMessage } from "./responses.ts";

const MAX_DESCRIBED_TASKS = 300;
const MAX_DESCRIBED_ITEMS = 50;

const openItems = (d: Decision, limit?: number) =>
  d.messages.find({ status: { in: ["pending", "read"] } }, { orderBy: ["id"], limit });

/** All that is shown on the host. `keys` names tasks to include however long the plan is. */
export function readProgress(d: Decision, { keys }: { keys: string[] }) {
  const fields = ["key", "name", "status", "phaseId", "dependsOn", "commitSha"] as const;
  const tasks = d.tasks.select(fields, {}, { orderBy: ["position"], limit: MAX_DESCRIBED_TASKS });
  const phaseIds = new Set(tasks.map((task) => task.phaseId));
  return {
    initiative: d.initiative,
    phases: [...phaseIds].flatMap((id) => d.phases.select(["id", "key", "name", "dependsOn"], { id })),
    tasks,
    named: keys.flatMap((key) => d.tasks.select(["key", "status", "commitSha", "summary"], { key })),
    items: openItems(d, MAX_DESCRIBED_ITEMS),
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
  else if (before === "closed") unpause(d);
}

/** Whatever is unfinished keeps its work, and goes on if the initiative is reopened. */
export function finishInitiative(d: Decision): void {
  if (d.initiative.status !== "active") return;
  for (const run of liveRuns(d)) if (run.kind !== "integration") suspendRun(d, run, "The initiative was completed.");
  releaseModels(d);
  releaseProject(d);
  d.updateInitiative({ branchJob: null });
  completeInitiative(d);
}

function unpause(d: Decision): void {
  if (d.initiative.started) startInitiative(d, { hasAccount: true });
  else if (d.updateInitiative({ paused: false })) d.emit("initiative:updated", {});
}

/** A pull request can outlive its initiative's approval. An archived initiative stays as it is. */
function wake(d: Decision): void {
  if (d.initiative.status === "completed") reopenInitiative(d);
  requireActive(d);
}

type RequestedTask = Pick<TaskRow, "key" | "name" | "description"> & {
  /** The tip of a branch that the initiative did not make, so that its deletion is noticed. */
  branchTip?: string;
};

export function addRequestedTask(d: Decision, { branchTip, ...fields }: RequestedTask): void {
  if (d.tasks.count({ key: fields.key })) return;
  wake(d);
  if (branchTip && !d.initiative.headSha) d.updateInitiative({ headSha: branchTip });
  addFollowUp(d, fields);
}

export function mergeMovedBase(d: Decision): void {
  wake(d);
  resolveBaseConflict(d);
}

/** Starts a planner or passes the instructions on to one. False if there is a plan and nothing to change about it. */
export function requestPlan(d: Decision, { instructions }: { instructions?: string }): boolean {
  const proposal = d.proposals.first({ status: "pending", source: "planner" });
  const planners = d.agents.find({ role: "planner" });
  const busy = planners.find((agent) => agent.status === "waiting_for_input" || runOfAgent(d, agent.id));
  if (!instructions && (proposal || busy || d.initiative.taskCount > 0)) return false;
  if (instructions && proposal) reviseProposal(d, { id: proposal.id, feedback: instructions });
  else if (instructions && busy) giveInput(d, busy.id, "message", instructions);
  // A missing account shows as a hold on the planner's first call.
  else startPlanner(d, { scope: "plan", instructions, hasAccount: true });
  return true;
}

/** Approves a task's result, or accepts a proposal and starts the work. */
export function approveItem(d: Decision, { id }: { id: string }): void {
  const isProposal = d.messages.require(id).topic === "proposal";
  respondToMessage(d, { id, response: isProposal ? "accept" : "approve" });
  const { started, taskCount } = d.initiative;
  if (isProposal && !started && taskCount > 0) startInitiative(d, { hasAccount: true });
}

/** Lifts a pause, and gives `retry` to every item that offers it. Says whether there was anything to do. */
export function retryEverything(d: Decision): boolean {
  requireActive(d);
  const { paused } = d.initiative;
  if (paused) unpause(d);
  const stuck = openItems(d).filter(
    ({ topic, options }) => options.includes("retry") && topic !== "question" && topic !== "task_cancelled",
  );
  for (const item of stuck) if (item.status !== "responded") respondToMessage(d, { id: item.id, response: "retry" });
  return paused || stuck.length > 0;
}

type Notice = { about: "problem" | "checks" | "command"; notice: { title: string; body: string } | null };

/** A null notice takes the last one on the same matter away. */
export function notifyOfPullRequest(d: Decision, { about, notice }: Notice): void {
  if (notice) postNotice(d, `github:${about}`, notice);
  else closeItem(d, subjects.notice(`github:${about}`));
}
