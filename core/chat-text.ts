/** An event as one line for a chat room. */
import type { InitiativeEvent } from "./contracts/events.ts";
import type { Message } from "./contracts/inbox.ts";
import { head, listOf } from "./text.ts";

const MAX_CHARS = 1000;
const MAX_REASON_CHARS = 600;

/** Escapes mentions and link markup, because agents write some of this text. */
const sanitize = (text: string) =>
  head(text.replace(/\s+/g, " "), MAX_CHARS)
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll("@", "@\u200b")
    .replaceAll("](", "]\u200b(");

type Item = Pick<Message, "topic" | "title" | "body" | "options">;

function describeItem({ topic, title, body, options }: Item): string {
  const reason = head(body.trim(), MAX_REASON_CHARS);
  if (topic === "question") return `an agent asks: ${reason}${options.length > 0 ? ` (${options.join(" / ")})` : ""}`;
  // The title of a request to run a command holds the command already.
  return topic === "command" || !reason ? `in the inbox: ${title}` : `in the inbox: ${title}: ${reason}`;
}

function happening(event: InitiativeEvent, item: Item | undefined): string {
  if (event.type === "message:created") return item ? describeItem(item) : `in the inbox: ${event.payload.title}`;
  if (event.type === "initiative:ready_for_review") return `ready for review on ${event.payload.branch}`;
  const [noun, verb = ""] = event.type.replaceAll("_", " ").split(":");
  const { key, name, reason, message, files }: Record<string, unknown> = event.payload;
  const what = noun === "initiative" ? verb : [noun, key ?? name, verb].filter(Boolean).join(" ");
  const why = message ?? reason ?? (Array.isArray(files) && listOf(files));
  return why ? `${what}: ${why}` : what;
}

/** `item` is the inbox item that a `message:created` event announces, since the event holds only its title. */
export const chatText = (event: InitiativeEvent, initiativeName: string, item?: Item) =>
  `${sanitize(initiativeName)}: ${sanitize(happening(event, item))}`;
