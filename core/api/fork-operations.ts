import { agentSchema } from "../contracts/agent.ts";
import { listQuery, pageOf } from "../contracts/common.ts";
import { forkSchema, raceSchema, turnSchema } from "../contracts/forks.ts";
import { taskSchema } from "../contracts/initiative.ts";
import type { Operations } from "./operation.ts";

export const forkOperations = {
  "GET /agents/{id}/turns": { summary: "The turns that an agent can be forked from", response: pageOf(turnSchema) },
  "POST /agents/{id}/forks": {
    summary: "Go on from one of an agent's turns, with its files as they were and another instruction",
    body: forkSchema,
    response: agentSchema,
    created: true,
  },
  "GET /agents/{id}/tree": {
    summary: "Every agent that shares this one's first conversation; `parentId` links them",
    query: listQuery(["createdAt"], {}),
    response: pageOf(agentSchema),
  },
  "POST /tasks/{id}/attempts": {
    summary: "Race two to four attempts at a task; approving one merges it and cancels the rest",
    body: raceSchema,
    response: pageOf(taskSchema),
    created: true,
  },
  "GET /tasks/{id}/attempts": {
    summary: "A task's attempts, or an attempt and its siblings",
    query: listQuery(["createdAt"], {}),
    response: pageOf(taskSchema),
  },
} as const satisfies Operations;
