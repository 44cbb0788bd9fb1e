/** The ways in which an execution goes wrong: it is sent back to try again, or it stops and waits for a person. */
import { MAX_ATTEMPTS } from "../../limits.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { firstLine, head } from "../../text.ts";
import { giveInput } from "../agents/agents.ts";
import { postTaskItem } from "../inbox/items.ts";
import { suspectBranch } from "../kernel/branch-state.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { viewOf } from "../kernel/queries.ts";
import { queue, setStatus } from "./transitions.ts";

export const shortReason = (text: string) => head(firstLine(text), 300);

/** Uses up one attempt. The execution is queued again, and its agent is told why, until no attempt is left. */
export function sendBack(d: Decision, execution: ExecutionRow, problem: string, advice: string): void {
  const attempts = execution.attempts + 1;
  d.executions.update(execution, { attempts, error: problem });
  // The agent is told after the last attempt too, so that it knows what went wrong if a person retries the task.
  if (execution.agentId) giveInput(d, execution.agentId, "feedback", `${problem}\n\n${advice}`);
  if (attempts >= MAX_ATTEMPTS) {
    suspectBranch(d);
    return fail(d, execution, `Gave up after ${attempts} attempts. ${problem}`);
  }
  d.emit("task:returned", { ...taskRef(execution), reason: shortReason(problem), attempts });
  queue(d, execution);
}

export function fail(d: Decision, execution: ExecutionRow, reason: string): void {
  setStatus(d, execution, "failed", { error: reason });
  const agent = d.agents.get(execution.agentId);
  if (agent)
    d.agents.update(agent, { result: { success: false, summary: reason, filesChanged: execution.filesChanged } });
  d.emit("task:failed", { ...taskRef(execution), reason: shortReason(reason) });
  postTaskItem(d, execution, {
    type: "error",
    topic: "task_failed",
    title: `"${viewOf(d, execution).name}" failed`,
    body: reason,
    options: ["retry", "complete", "cancel"],
    freeText: agent ? "Retries the task and sends your words to its agent." : null,
  });
}

export function block(d: Decision, execution: ExecutionRow, reason: string, by: "person" | "agent"): void {
  setStatus(d, execution, "blocked", { blockedReason: reason });
  if (by === "agent") suspectBranch(d);
  d.emit("task:blocked", { ...taskRef(execution), reason });
  postTaskItem(d, execution, {
    type: by === "agent" ? "question" : "info",
    topic: "task_blocked",
    title: `"${viewOf(d, execution).name}" is blocked`,
    body: reason,
    options: ["unblock", "cancel"],
    freeText: execution.agentId ? "Unblocks the task and sends your words to its agent." : null,
  });
}
