/** A person's verdict on a result: approve it, or ask for changes. */
import { invalid } from "../../errors.ts";
import type { TaskView } from "../../tables/task-view.ts";
import { isEntry } from "../../tables/tasks.ts";
import { OPEN_TO_CHANGES } from "../../task-statuses.ts";
import { giveInput } from "../agents/agents.ts";
import { approvalGate } from "../gates/approval.ts";
import { passGate } from "../gates/index.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { requireActive, taskOf, viewOf } from "../kernel/queries.ts";
import { addFollowUp } from "../plan/follow-ups.ts";
import { taskControl } from "../tasks/controls.ts";
import { queueAfresh, requireStatus, withdraw } from "../tasks/transitions.ts";
import { chooseEntry } from "./races.ts";
import { collectComments, unsentThreads } from "./threads.ts";

export const approveTask = taskControl((d, execution) => {
  requireStatus(execution, ["pending_approval"], "approve");
  d.emit("task:approved", taskRef(execution));
  passGate(d, isEntry(execution) ? chooseEntry(d, execution) : execution, approvalGate);
});

/** Returns the task that will make the changes: this one, or a follow-up if it has merged already. */
export function requestTaskChanges(d: Decision, { id, comment }: { id: string; comment?: string }): TaskView {
  requireActive(d);
  const execution = d.executions.require(id);
  requireStatus(execution, OPEN_TO_CHANGES, "request changes to");
  const threads = unsentThreads(d).filter((thread) => thread.taskId === id);
  const description = collectComments(d, threads, comment);
  d.emit("task:changes_requested", taskRef(execution));
  const task = taskOf(d, execution);
  if (execution.status === "completed")
    return viewOf(
      d,
      addFollowUp(d, { name: `Address the review of ${task.name}`, description, dependsOn: [task.key] }, task),
    );
  if (!execution.agentId)
    throw invalid(`The task "${task.key}" has no agent to read comments. Change its command and retry it.`);
  withdraw(d, execution, "Changes were requested.");
  giveInput(d, execution.agentId, "feedback", description);
  queueAfresh(d, execution);
  return viewOf(d, execution);
}

export function requestInitiativeChanges(d: Decision, { comment }: { comment?: string }): TaskView {
  const onMergedWork = unsentThreads(d).filter(
    ({ taskId }) => (d.executions.get(taskId)?.status ?? "completed") === "completed",
  );
  return viewOf(
    d,
    addFollowUp(d, { name: "Address the review", description: collectComments(d, onMergedWork, comment) }),
  );
}
