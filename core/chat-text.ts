/** An event as one line for a chat room. */
import type { InitiativeEvent } from "./contracts/events.ts";
import { head } from "./text.ts";

const MAX_CHARS = 1000;

/** Escapes mentions and link markup, because agents write some of this text. */
const sanitize = (text: string) =>
  head(text.replace(/\s+/g, " "), MAX_CHARS)
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll("@", "@\u200b")
    .replaceAll("](", "]\u200b(");

function happening(event: InitiativeEvent): string {
  if (event.type === "message:created")
    return `${event.payload.topic === "question" ? "an agent asks" : "in the inbox"}: ${event.payload.title}`;
  if (event.type === "initiative:ready_for_review") return `ready for review on ${event.payload.branch}`;
  const [noun, verb = ""] = event.type.replaceAll("_", " ").split(":");
  const { key, name, reason, message }: Record<string, unknown> = event.payload;
  const what = noun === "initiative" ? verb : [noun, key ?? name, verb].filter(Boolean).join(" ");
  const why = message ?? reason;
  return why ? `${what}: ${why}` : what;
}

export const chatText = (event: InitiativeEvent, initiativeName: string) =>
  `${sanitize(initiativeName)}: ${sanitize(happening(event))}`;
