import type { Message, MessageTopic } from "../../../core/contracts/inbox.ts";
import type { Look } from "../../components/status.tsx";

const labels: Partial<Record<MessageTopic, string>> = {
  planner_failed: "Planner",
  phase_blocked: "Blocked",
  task_blocked: "Blocked",
};

const sentenceCase = (text: string) => text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");

export function messageLook({ type, topic, status }: Message): Look {
  const label = labels[topic] ?? sentenceCase(topic);
  if (status === "responded" || topic === "notice") return { tone: "neutral", label };
  if (topic.endsWith("_blocked")) return { tone: "urgent", label, pulse: true };
  return { tone: ({ question: "warning", error: "error", info: "success" } as const)[type], label };
}

/** Button labels for the server's one-word options. */
const optionLabels: Partial<Record<MessageTopic, Record<string, string>>> = {
  approval: { cancel: "Cancel the task" },
  task_failed: { complete: "Mark as done", cancel: "Cancel the task" },
  task_blocked: { cancel: "Cancel the task" },
  task_cancelled: { complete: "Mark as done" },
  review: { approve: "Approve and keep the branch", land: "Approve and land" },
  project: { sync: "Merge the base branch in", repair: "Let an agent repair it" },
};

/** An agent's own options are shown as it wrote them. */
export const optionLabel = ({ topic }: Message, option: string) =>
  topic === "question" ? option : (optionLabels[topic]?.[option] ?? sentenceCase(option));
