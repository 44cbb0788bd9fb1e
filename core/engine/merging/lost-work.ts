/**
 * When the branch has been rewound, rewritten or deleted, finished tasks may be gone from it. All work then waits until
 * a person has chosen what to do, since it would build on a branch that lacks them. The tasks stay completed.
 */

import type { Report } from "../../contracts/runner.ts";
import type { BranchLoss } from "../../tables/initiative-object.ts";
import type { RunRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { head, listOf, plural } from "../../text.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import { holdProject, releaseProject } from "../initiative/project-hold.ts";
import { branchState, updateBranchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { requireActive, taskOf } from "../kernel/queries.ts";
import { addFollowUp } from "../plan/follow-ups.ts";

const MAX_PROBLEM_CHARS = 8000;

const executionsOf = (d: Decision, ids: readonly string[]) => ids.flatMap((id) => d.executions.get(id) ?? []);

function updateLoss(d: Decision, patch: (loss: BranchLoss) => Partial<BranchLoss>): void {
  const { loss } = branchState(d);
  if (loss) updateBranchState(d, { loss: { ...loss, ...patch(loss) } });
}

/** Keeps the hold and its inbox item for as long as work is lost. Returns whether it is. */
export function askAboutLostWork(d: Decision): boolean {
  const { loss, inspect } = branchState(d);
  if (!loss) return false;
  // A person may have removed some of the tasks.
  const lost = loss.taskIds.flatMap((id) => d.executions.select(["id", "key"], { id }));
  const keys = lost.map(({ key }) => key);
  const taskIds = new Set(lost.map(({ id }) => id));
  const toRestore = loss.toRestore.filter((id) => taskIds.has(id));
  updateLoss(d, () => ({ toRestore }));
  if (keys.length === 0) {
    updateBranchState(d, { loss: null });
    releaseProject(d);
    return false;
  }
  const { branch, headSha } = d.initiative;
  const cause = `The branch ${branch} has been ${headSha ? "rewound or rewritten" : "deleted"}`;
  const message = `${cause}, and no longer has the work of: ${listOf(keys, 100)}.`;
  holdProject(d, { reason: "repository", message });
  if (inspect || toRestore.length > 0) {
    closeItem(d, subjects.project);
    return true;
  }
  const remedies = [
    "`restore` merges their saved work again, through the verify command.",
    loss.problem && "`redo` has them done again, as new tasks.",
    `\`retry\` looks again, if you have put the branch back yourself: its last commit was ${loss.lastHeadSha}.`,
    "`dismiss` goes on without them. Until you choose, nothing starts or merges.",
  ];
  postItem(d, {
    subject: subjects.project,
    type: "error",
    topic: "branch",
    title: `The branch has lost ${plural(keys.length, "finished task")}`,
    body: [message, loss.problem, remedies.filter(Boolean).join(" ")].filter(Boolean).join("\n\n"),
    options: loss.problem ? ["redo", "restore", "retry", "dismiss"] : ["restore", "retry", "dismiss"],
  });
  return true;
}

export function decideOnLostWork(d: Decision, choice: string | undefined): void {
  requireActive(d);
  if (choice === "restore") return updateLoss(d, ({ taskIds }) => ({ toRestore: taskIds, problem: null }));
  if (choice === "retry") return updateBranchState(d, { inspect: true });
  const lost = executionsOf(d, branchState(d).loss?.taskIds ?? []);
  for (const execution of lost) {
    const warning = `Its commit ${execution.commitSha} was taken off the branch, and was not put back.`;
    d.executions.update(execution, { commitSha: null, warning });
  }
  if (choice === "redo") redo(d, lost);
  updateLoss(d, () => ({ taskIds: [] }));
}

/** The new tasks wait for each other as the lost ones did. */
function redo(d: Decision, lost: readonly ExecutionRow[]): void {
  const newKeys = new Map<string, string>();
  for (const task of lost.map((execution) => taskOf(d, execution))) {
    const { name, description, command, mergesBase } = task;
    const dependsOn = task.dependsOn.flatMap((key) => newKeys.get(key) ?? []);
    const fields = { name: `Redo ${name}`, description, command: command ?? undefined, mergesBase, dependsOn };
    newKeys.set(task.key, addFollowUp(d, fields, task).key);
  }
}

/** The results in a restoring run's batch that it has not yet merged or rejected. */
export function unrestoredResults(d: Decision, run: RunRow): ExecutionRow[] {
  const toRestore = branchState(d).loss?.toRestore ?? [];
  return executionsOf(d, run.batch).filter(({ id }) => toRestore.includes(id));
}

export function recordRestored(d: Decision, run: RunRow, report: Extract<Report, { type: "landed" }>): void {
  const commits = new Map(report.tasks.map(({ taskId, commitSha }) => [taskId, commitSha ?? report.headSha]));
  const restored = unrestoredResults(d, run).filter(({ id }) => commits.has(id));
  for (const execution of restored) d.executions.update(execution, { commitSha: commits.get(execution.id) });
  const without = (ids: string[]) => ids.filter((id) => !restored.some((execution) => execution.id === id));
  updateLoss(d, ({ taskIds, toRestore }) => ({ taskIds: without(taskIds), toRestore: without(toRestore) }));
  d.emit("branch:restored", { keys: restored.map(({ key }) => key) });
}

/** Gives up on putting one result back, or without `taskId` all of them. The inbox item then says why. */
export function failRestoring(d: Decision, cause: string, taskId?: string): void {
  const what = `Putting ${d.executions.get(taskId ?? null)?.key ?? "the work"} back did not succeed.`;
  updateLoss(d, ({ toRestore, problem }) => ({
    toRestore: taskId ? toRestore.filter((id) => id !== taskId) : [],
    // Later failures are often only the result of the first.
    problem: problem ?? head(`${what} ${cause}`, MAX_PROBLEM_CHARS),
  }));
}
