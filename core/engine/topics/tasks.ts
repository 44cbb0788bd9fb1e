import { approveTask, requestTaskChanges } from "../executions/review.ts";
import { subjects } from "../inbox/items.ts";
import { resumeAgent } from "../roles/controls.ts";
import { cancelTask, completeTaskByHand, retryTask, unblockTask } from "../tasks/controls.ts";
import { unblockPhase } from "../tasks/phase-controls.ts";
import type { Topic } from "./topic.ts";

export const decideOnResult: Topic = (d, { item, choice, text }) => {
  const id = item.taskId ?? "";
  if (!choice) return requestTaskChanges(d, { id, comment: text });
  return choice === "approve" ? approveTask(d, { id }) : cancelTask(d, { id });
};

const controls = { retry: retryTask, unblock: unblockTask, cancel: cancelTask, complete: completeTaskByHand };

export const unstickTask: Topic = (d, { item, choice, text }) =>
  choice
    ? controls[choice as keyof typeof controls](d, { id: item.taskId ?? "" })
    : resumeAgent(d, { id: item.agentId ?? "", prompt: text });

export const unstickPhase: Topic = (d, { item }) =>
  unblockPhase(d, { id: item.subject.slice(subjects.phase("").length) });
