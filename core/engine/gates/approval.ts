import { instructionsWarning } from "../../instructions.ts";
import { type ExecutionRow, isEntry } from "../../tables/tasks.ts";
import { listOf } from "../../text.ts";
import { postTaskItem } from "../inbox/items.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { taskOf, viewOf } from "../kernel/queries.ts";
import { setStatus } from "../tasks/transitions.ts";
import type { Gate } from "./gate.ts";

export const needsApproval = (d: Decision, execution: ExecutionRow) =>
  execution.needsApproval || taskOf(d, execution).approval || d.initiative.requireApproval;

/** A person approves the result, if the task, the initiative or a race asks for that. */
export const approvalGate: Gate = {
  name: "approval",
  judge(d, execution) {
    if (!needsApproval(d, execution)) return "passed";
    setStatus(d, execution, "pending_approval");
    askForApproval(d, execution);
    return "waiting";
  },
};

export function askForApproval(d: Decision, execution: ExecutionRow): void {
  const { name, summary, filesChanged, verify } = viewOf(d, execution);
  d.emit("task:pending_approval", taskRef(execution));
  const choice = isEntry(execution) ? " Approving it merges this attempt and cancels the others." : "";
  const checked = verify
    ? `The verify command ${verify.passed ? "passed" : "FAILED"} on it.`
    : "It has not been verified.";
  postTaskItem(d, execution, {
    type: "question",
    topic: "approval",
    title: `"${name}" awaits approval`,
    body: `${summary ?? ""}\n\nChanged: ${listOf(filesChanged, 20) || "nothing"}. ${checked}${choice}\n\n${instructionsWarning(filesChanged) ?? ""}`.trim(),
    options: ["approve", "cancel"],
    freeText: execution.agentId ? "Requests changes from its agent." : null,
  });
}
