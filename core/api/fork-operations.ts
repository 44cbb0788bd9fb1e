import { agentSchema } from "../contracts/agent.ts";
import { listQuery, pageOf } from "../contracts/common.ts";
import { forkSchema, raceSchema, turnSchema } from "../contracts/forks.ts";
import { taskSchema } from "../contracts/initiative.ts";
import { creation, listing, type Operations } from "./operation.ts";

export const forkOperations = {
  "GET /agents/{id}/turns": { summary: "The turns that an agent can be forked from", response: pageOf(turnSchema) },
  "POST /agents/{id}/forks": creation(
    "Go on from one of an agent's turns, with its files as they were and another instruction",
    forkSchema,
    agentSchema,
  ),
  "GET /agents/{id}/tree": listing(
    "Every agent that shares this one's first conversation; `parentId` links them",
    agentSchema,
    listQuery(["createdAt"], {}),
  ),
  "POST /tasks/{id}/attempts": creation(
    "Race two to four attempts at a task; approving one merges it and cancels the rest",
    raceSchema,
    pageOf(taskSchema),
  ),
  "GET /tasks/{id}/attempts": listing(
    "A task's attempts, or an attempt and its siblings",
    taskSchema,
    listQuery(["createdAt"], {}),
  ),
} as const satisfies Operations;
