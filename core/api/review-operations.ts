import { z } from "zod";
import { id, listQuery, pageOf } from "../contracts/common.ts";
import { initiativeSchema, taskSchema } from "../contracts/initiative.ts";
import {
  approveInitiativeSchema,
  createThreadSchema,
  diffSchema,
  filePatchSchema,
  replySchema,
  requestChangesSchema,
  threadSchema,
} from "../contracts/review.ts";
import type { Operations } from "./operation.ts";

const fileQuery = z.object({ path: z.string().min(1) });

export const reviewOperations = {
  "GET /tasks/{id}/diff": { summary: "The files that a task's result changes", response: diffSchema },
  "GET /tasks/{id}/diff/file": {
    summary: "One file's patch in a task's result",
    query: fileQuery,
    response: filePatchSchema,
  },
  "GET /initiatives/{id}/diff": { summary: "The files that the branch changes", response: diffSchema },
  "GET /initiatives/{id}/diff/file": {
    summary: "One file's patch on the branch",
    query: fileQuery,
    response: filePatchSchema,
  },

  "POST /initiatives/{id}/threads": {
    summary: "Comment on a line of a diff",
    body: createThreadSchema,
    response: threadSchema,
    created: true,
  },
  "GET /initiatives/{id}/threads": {
    summary: "List comment threads",
    query: listQuery(["createdAt"], { taskId: id.optional(), resolved: z.stringbool().optional() }),
    response: pageOf(threadSchema),
  },
  "POST /threads/{id}/comments": {
    summary: "Reply in a thread",
    body: replySchema,
    response: threadSchema,
    created: true,
  },
  "PATCH /threads/{id}": {
    summary: "Resolve or reopen a thread",
    body: z.strictObject({ resolved: z.boolean() }),
    response: threadSchema,
  },

  "POST /tasks/{id}/approve": { summary: "Let a task's result merge", response: taskSchema },
  "POST /tasks/{id}/request-changes": {
    summary: "Send comments to the task's agent; returns the task that will act on them",
    body: requestChangesSchema,
    response: taskSchema,
  },
  "POST /initiatives/{id}/approve": {
    summary: "Complete an initiative in review; with `land`, once it is on the base branch",
    body: approveInitiativeSchema,
    response: initiativeSchema,
  },
  "POST /initiatives/{id}/request-changes": {
    summary: "Turn comments on the branch into a follow-up task",
    body: requestChangesSchema,
    response: taskSchema,
  },
} as const satisfies Operations;
