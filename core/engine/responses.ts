import type { MessageTopic } from "../contracts/inbox.ts";
import { AppError, invalid } from "../errors.ts";
import type { MessageRow } from "../tables/replicated.ts";
import { formatUsd } from "../text.ts";
import { resumeAgent } from "./agent-controls.ts";
import { giveInput } from "./agents.ts";
import { resolveBaseConflict } from "./base-merge.ts";
import type { Decision } from "./decision.ts";
import { addFollowUp } from "./follow-ups.ts";
import { releaseModels, releaseProject } from "./holds.ts";
import { closeItem, subjects } from "./inbox.ts";
import { editInitiative } from "./initiative-controls.ts";
import { requestBranchJob } from "./merge-queue.ts";
import { unblockPhase } from "./phase-controls.ts";
import { continuePlanner, reviseProposal } from "./planner.ts";
import { acceptProposal, rejectProposal } from "./proposals.ts";
import { approveInitiative, approveTask, requestInitiativeChanges, requestTaskChanges } from "./review.ts";
import { cancelTask, completeTaskByHand, retryTask, unblockTask } from "./task-controls.ts";
import { queueTask } from "./task-status.ts";

/** `choice` is the option that the response names, if it names one. */
type Reply = { message: MessageRow; choice: string | undefined; text: string };

const taskActions = {
  retry: retryTask,
  unblock: unblockTask,
  cancel: cancelTask,
  complete: completeTaskByHand,
  approve: approveTask,
};

function actOnTask(d: Decision, { message, choice, text }: Reply): unknown {
  const id = message.taskId ?? "";
  if (choice) return taskActions[choice as keyof typeof taskActions](d, { id });
  if (message.topic === "approval") return requestTaskChanges(d, { id, comment: text });
  return resumeAgent(d, { id: message.agentId ?? "", prompt: text });
}

const responders: Record<MessageTopic, (d: Decision, reply: Reply) => unknown> = {
  question: answerQuestion,
  command: answerQuestion,
  approval: actOnTask,
  task_failed: actOnTask,
  task_blocked: actOnTask,
  task_cancelled: actOnTask,
  phase_blocked: (d, { message }) => unblockPhase(d, { id: message.subject.slice(subjects.phase("").length) }),
  proposal: (d, { message, choice, text }) => {
    const id = message.proposalId ?? "";
    if (!choice) return reviseProposal(d, { id, feedback: text });
    return choice === "accept" ? acceptProposal(d, { id }) : rejectProposal(d, { id });
  },
  planner_failed: (d, { message, choice, text }) => {
    if (choice !== "dismiss")
      resumeAgent(d, { id: message.agentId ?? "", prompt: choice ? "Carry on, and submit your work." : text });
  },
  review: (d, { choice, text }) =>
    choice ? approveInitiative(d, { land: choice === "land" }) : requestInitiativeChanges(d, { comment: text }),
  budget: (d, { choice, text }) => (choice === "retry" ? releaseModels(d) : raiseBudget(d, text)),
  account: (d) => releaseModels(d),
  project: (d, { choice }) =>
    choice === "repair" ? allowRepair(d) : choice === "sync" ? requestBranchJob(d, "sync") : releaseProject(d),
  branch: (d, { choice }) => {
    if (choice === "sync") requestBranchJob(d, "sync");
    if (choice === "resolve") resolveBaseConflict(d);
    if (choice === "land") approveInitiative(d, { land: true });
  },
  runner: () => {},
  notice: () => {},
};

export function readMessage(d: Decision, { id }: { id: string }): MessageRow {
  const message = d.messages.require(id);
  if (message.status === "pending") {
    d.messages.update(message, { status: "read" });
    d.emit("message:updated", { messageId: id, status: "read" });
  }
  return message;
}

export function respondToMessage(d: Decision, { id, response }: { id: string; response: string }): MessageRow {
  const message = d.messages.require(id);
  if (message.status === "responded") {
    if (message.response === response) return message;
    const how = message.response === null ? "been settled some other way" : "had a different response";
    throw new AppError("CONFLICT", `This item has already ${how}.`, { response: message.response });
  }
  const choice = message.options.find((option) => option.toLowerCase() === response.trim().toLowerCase());
  if (!choice && !message.freeText) {
    if (message.options.length === 0) throw invalid("This item takes no response. It closes when its cause is mended.");
    throw invalid(`Respond with one of: ${message.options.join(", ")}.`, { options: message.options });
  }
  closeItem(d, message.subject, response);
  responders[message.topic](d, { message, choice, text: response });
  return message;
}

function answerQuestion(d: Decision, { message, text }: Reply): void {
  const agent = d.agents.require(message.agentId ?? "");
  giveInput(d, agent.id, "answer", text);
  if (message.taskId) queueTask(d, d.tasks.require(message.taskId));
  else continuePlanner(d, agent);
}

function raiseBudget(d: Decision, text: string): void {
  const amount = Number(/^(?:raise to )?\$?(\d{1,7}(?:\.\d+)?)$/i.exec(text.trim())?.[1]);
  const current = d.initiative.budgetUsd ?? 0;
  if (!(amount > current)) throw invalid(`Give the new budget in dollars, above the present ${formatUsd(current)}.`);
  editInitiative(d, { budgetUsd: amount });
}

function allowRepair(d: Decision): void {
  const description = [
    "The project's verify command fails on this branch before any task's work is added, so nothing can merge.",
    "Find the cause and mend it with the smallest sound change. Do not delete, skip or weaken checks to get a pass.",
    "If the cause is outside the repository, such as a missing program, say so with report_blocked.",
    `\n${d.initiative.projectHold?.message}`,
  ].join("\n");
  addFollowUp(d, { name: "Repair the verify command", description }, { repair: true });
}
