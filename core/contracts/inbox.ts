import { z } from "zod";
import { entity, filledText, id, timestamp } from "./common.ts";
import { messageTopics } from "./registered-names.ts";

export const messageTypes = ["question", "info", "error"] as const;
export const messageStatuses = ["pending", "read", "responded"] as const;
export type MessageTopic = (typeof messageTopics)[number];

export const messageSchema = entity("Message", {
  initiativeId: id,
  taskId: id.nullable(),
  agentId: id.nullable(),
  proposalId: id.nullable(),
  type: z.enum(messageTypes),
  topic: z.enum(messageTopics),
  status: z.enum(messageStatuses),
  title: z.string(),
  body: z.string(),
  options: z.array(z.string()).describe("Responses to choose from."),
  freeText: z.string().nullable().describe("What any other response does; null when only the options are taken."),
  waitingTasks: z.int().describe("How many tasks wait on this."),
  response: z.string().nullable().describe("Null on a responded item whose cause was settled some other way."),
  respondedAt: timestamp.nullable(),
});
export type Message = z.infer<typeof messageSchema>;

export const respondSchema = z.strictObject({ response: filledText });
