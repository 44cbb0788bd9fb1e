/** What a person can do to a task, or to one entry of its race. */
import type { TaskView } from "../../tables/task-view.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { statusesIn } from "../../task-statuses.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { inPlanOrder, requireActive, taskOf, viewOf } from "../kernel/queries.ts";
import { DISPATCH_ORDER, nextExecution } from "../scheduling/dispatch.ts";
import { block } from "./setbacks.ts";
import { cancel, complete, dispatch, queue, queueAfresh, requireStatus, withdraw } from "./transitions.ts";
import { whyNotNow } from "./waiting.ts";

type Target = { id: string };

const UNFINISHED = statusesIn("waiting", "under_way", "stuck");

/** Makes an action of a change to one execution. The action answers with the task as the API shows it. */
export function taskControl<Args extends Target>(change: (d: Decision, execution: ExecutionRow, args: Args) => void) {
  return (d: Decision, args: Args): TaskView => {
    requireActive(d);
    const execution = d.executions.require(args.id);
    change(d, execution, args);
    return viewOf(d, execution);
  };
}

export const queueTaskByHand = taskControl((d, execution) => {
  requireStatus(execution, ["pending", "queued"], "queue");
  if (execution.status === "pending") queue(d, execution);
});

export const completeTaskByHand = taskControl<Target & { summary?: string }>((d, execution, { summary }) => {
  if (execution.status === "completed") return;
  withdraw(d, execution, "Its task was marked as done.");
  if (d.initiative.mode === "planning") d.updateInitiative({ mode: "execution" });
  const warning = execution.work ? "Marked as done by hand: its saved work was not merged." : execution.warning;
  complete(d, execution, { summary, warning });
});

export const blockTaskByHand = taskControl<Target & { reason: string }>((d, execution, { reason }) => {
  requireStatus(execution, UNFINISHED, "block");
  withdraw(d, execution, reason);
  block(d, execution, reason, "person");
});

export const unblockTask = taskControl((d, execution) => {
  requireStatus(execution, ["blocked"], "unblock");
  d.emit("task:unblocked", taskRef(execution));
  if (execution.requested) queueAfresh(d, execution);
  else queue(d, execution);
});

export const retryTask = taskControl((d, execution) => {
  // A command has no agent to ask for changes, so running it again is the way to replace its result.
  const alsoAllowed = taskOf(d, execution).command ? (["pending_approval"] as const) : [];
  requireStatus(execution, ["failed", "cancelled", ...alsoAllowed], "retry");
  queueAfresh(d, execution);
});

export const cancelTask = taskControl((d, execution) => {
  if (execution.status === "cancelled") return;
  requireStatus(execution, UNFINISHED, "cancel");
  cancel(d, execution, "Its task was cancelled.");
});

export function dispatchNextTask(d: Decision): { task: TaskView | null; reason: string | null } {
  requireActive(d);
  const execution = nextExecution(d);
  if (execution) {
    dispatch(d, execution);
    return { task: viewOf(d, execution), reason: null };
  }
  const closest =
    d.executions.first({ ready: true }, { orderBy: DISPATCH_ORDER }) ?? inPlanOrder(d, { status: "queued" })[0];
  return { task: null, reason: closest ? whyNotNow(d, closest) : "No task is queued." };
}
