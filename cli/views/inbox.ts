import type { Message } from "../../core/contracts/inbox.ts";
import { plural } from "../../core/text.ts";
import { ago, shortId, status } from "../terminal/format.ts";
import { paragraphs, section, table } from "../terminal/layout.ts";
import { colors, safeLine, safeText } from "../terminal/output.ts";

export const messageTable = table<Message>(
  {
    id: ({ id }) => shortId(id),
    topic: ({ topic }) => topic,
    status: (message) => status(message.status),
    "holds up": ({ waitingTasks }) => (waitingTasks ? plural(waitingTasks, "task") : ""),
    title: ({ title }) => title,
    created: ({ createdAt }) => ago(createdAt),
  },
  "Nothing in the inbox.",
);

export function messageHeading({ id, title, topic, waitingTasks }: Message): string {
  const holds = waitingTasks ? `, holds up ${plural(waitingTasks, "task")}` : "";
  return `${colors.bold(safeLine(title))} ${colors.dim(`(${topic} ${shortId(id)}${holds})`)}`;
}

export function choices({ options, freeText }: Message): string {
  const lines = options.map((option, index) => `  ${colors.cyan(`${index + 1}.`)} ${safeLine(option)}`);
  if (freeText) lines.push(`  ${options.length > 0 ? "Or your own words" : "Your own words"}: ${safeLine(freeText)}`);
  return lines.join("\n");
}

export function messageDetails(message: Message, context?: string): string {
  const body = message.body.trim() === message.title ? "" : safeText(message.body).trim();
  const ending = message.status === "responded" ? section("Response", message.response) : choices(message);
  return paragraphs(messageHeading(message), body, context, ending);
}
