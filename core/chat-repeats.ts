/** One happening can make several events, such as `task:failed` and its inbox item. A chat room gets only one of them. */
import type { EventType, InitiativeEvent, WorkspaceEvent } from "./contracts/events.ts";
import type { MessageTopic } from "./contracts/inbox.ts";

/** An event's type, or for a new inbox item its topic. */
type Kind = EventType | `inbox:${MessageTopic}`;

/** For each kind, those that tell the same news better. An inbox item has the reason, and links to where one responds. */
const toldBetterBy: Partial<Record<string, Kind[]>> = {
  "account:switched": ["inbox:notice"],
  "agent:waiting": ["inbox:question", "inbox:command"],
  "branch:failed": ["inbox:branch"],
  "inbox:review": ["initiative:ready_for_review"],
  "initiative:held": ["inbox:budget", "inbox:account", "inbox:project"],
  "merge:completed": ["task:completed"],
  "merge:conflict": ["task:returned", "task:failed", "inbox:task_failed"],
  "merge:failed": ["task:returned", "task:failed", "inbox:task_failed"],
  "merge:flagged": ["inbox:notice"],
  "phase:blocked": ["inbox:phase_blocked"],
  "proposal:created": ["inbox:proposal"],
  "task:blocked": ["inbox:task_blocked"],
  "task:failed": ["inbox:task_failed"],
  "task:pending_approval": ["inbox:approval"],
} satisfies Partial<Record<Kind, Kind[]>>;

const kindOf = (event: WorkspaceEvent) =>
  event.type === "message:created" ? `inbox:${event.payload.topic}` : event.type;

const taskOf = ({ payload }: WorkspaceEvent) => ("taskId" in payload ? payload.taskId : null);

/** The events of one decision share their timestamp. `others` are those near `event` that the room gets too. */
export function isRepeat(event: InitiativeEvent, others: readonly WorkspaceEvent[]): boolean {
  const better: string[] = toldBetterBy[kindOf(event)] ?? [];
  return others.some(
    (other) =>
      other.initiativeId === event.initiativeId &&
      other.timestamp === event.timestamp &&
      better.includes(kindOf(other)) &&
      (taskOf(other) === null || taskOf(other) === taskOf(event)),
  );
}

const CHAT_SERVICES =
  /^https:\/\/(hooks\.slack(-gov)?\.com|discord(app)?\.com|chat\.googleapis\.com|.+\.webhook\.office\.com)$/;

/** `chat` is null where nobody has chosen, and the address then decides. */
export const isForChat = ({ chat, origin }: { chat: boolean | null; origin: string }) =>
  chat ?? CHAT_SERVICES.test(origin);
