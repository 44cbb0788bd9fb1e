import { z } from "zod";
import {
  agentResultSchema,
  agentSchema,
  agentStatuses,
  messageAgentSchema,
  resumeAgentSchema,
  runSchema,
  runStatuses,
  spawnAgentSchema,
  transcriptEntrySchema,
} from "../contracts/agent.ts";
import { feedQuery, id, listQuery, pageOf } from "../contracts/common.ts";
import { messageSchema, messageStatuses, messageTypes, respondSchema } from "../contracts/inbox.ts";
import { agentRoles, messageTopics, runKinds } from "../contracts/registered-names.ts";
import { creation, listing, type Operations } from "./operation.ts";

const transcript = { query: feedQuery, response: pageOf(transcriptEntrySchema), stream: true } as const;

export const agentOperations = {
  "POST /agents": creation("Start an agent on a ready task now", spawnAgentSchema, agentSchema),
  "GET /agents": listing(
    "List agents",
    agentSchema,
    listQuery(["createdAt", "updatedAt", "name", "spentUsd"], {
      status: z.enum(agentStatuses).optional(),
      role: z.enum(agentRoles).optional(),
      initiativeId: id.optional(),
      taskId: id.optional(),
    }),
  ),
  "GET /agents/{id}": { summary: "Read an agent", response: agentSchema },
  "GET /agents/{id}/result": { summary: "What an agent reported; 404 until it has", response: agentResultSchema },
  "GET /agents/{id}/transcript": { summary: "Read or follow an agent's transcript", ...transcript },
  "POST /agents/{id}/stop": { summary: "Stop an agent; its work and conversation are kept", response: agentSchema },
  "POST /agents/{id}/resume": {
    summary: "Continue an agent's conversation; after a merge, in a follow-up task",
    body: resumeAgentSchema,
    response: agentSchema,
  },
  "POST /agents/{id}/messages": {
    summary: "Send a message that the agent reads at its next turn",
    body: messageAgentSchema,
    response: agentSchema,
  },

  "GET /runs": listing(
    "List runs",
    runSchema,
    listQuery(["createdAt"], {
      initiativeId: id.optional(),
      taskId: id.optional(),
      agentId: id.optional(),
      kind: z.enum(runKinds).optional(),
      status: z.enum(runStatuses).optional(),
    }),
  ),
  "GET /runs/{id}": { summary: "Read a run", response: runSchema },
  "GET /runs/{id}/output": {
    summary: "Read or follow a run's output; for an agent's run, the agent's transcript",
    ...transcript,
  },

  "GET /messages": listing(
    "List the inbox, by default with what holds up the most work first",
    messageSchema,
    listQuery(["waitingTasks", "createdAt"], {
      status: z.enum(messageStatuses).optional(),
      open: z.stringbool().optional().describe("True for items not yet responded to, read or not."),
      type: z.enum(messageTypes).optional(),
      topic: z.enum(messageTopics).optional(),
      initiativeId: id.optional(),
      taskId: id.optional(),
      agentId: id.optional(),
    }),
  ),
  "GET /messages/{id}": { summary: "Read an inbox item", response: messageSchema },
  "POST /messages/{id}/read": { summary: "Mark an item as read", response: messageSchema },
  "POST /messages/{id}/response": {
    summary: "Respond to an item; the same response again has no effect",
    body: respondSchema,
    response: messageSchema,
  },
} as const satisfies Operations;
