import { z } from "zod";
import { id, listQuery } from "../contracts/common.ts";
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
import { change, creation, listing, type Operations } from "./operation.ts";

const fileQuery = z.object({ path: z.string().min(1) });

export const reviewOperations = {
  "GET /tasks/{id}/diff": { summary: "The files that a task's result changes", response: diffSchema },
  "GET /tasks/{id}/diff/file": {
    summary: "One file's patch in a task's result",
    query: fileQuery,
    response: filePatchSchema,
  },
  "GET /initiatives/{id}/diff": {
    summary: "The files that the branch changes, as it now stands",
    response: diffSchema,
  },
  "GET /initiatives/{id}/diff/file": {
    summary: "One file's patch on the branch",
    query: fileQuery,
    response: filePatchSchema,
  },

  "POST /initiatives/{id}/threads": creation("Comment on a line of a diff", createThreadSchema, threadSchema),
  "GET /initiatives/{id}/threads": listing(
    "List comment threads",
    threadSchema,
    listQuery(["createdAt"], { taskId: id.optional(), resolved: z.stringbool().optional() }),
  ),
  "POST /threads/{id}/comments": creation("Reply in a thread", replySchema, threadSchema),
  "PATCH /threads/{id}": change("Resolve or reopen a thread", z.strictObject({ resolved: z.boolean() }), threadSchema),

  "POST /tasks/{id}/approve": { summary: "Let a task's result merge", response: taskSchema },
  "POST /tasks/{id}/request-changes": {
    summary: "Send comments to the task's agent; returns the task that will act on them",
    body: requestChangesSchema,
    response: taskSchema,
  },
  "POST /initiatives/{id}/approve": {
    summary:
      "Complete an initiative in review; with `land`, once it is on the base branch. 409 if the branch has moved",
    body: approveInitiativeSchema,
    response: initiativeSchema,
  },
  "POST /initiatives/{id}/request-changes": {
    summary: "Turn comments on the branch into a follow-up task",
    body: requestChangesSchema,
    response: taskSchema,
  },
} as const satisfies Operations;
