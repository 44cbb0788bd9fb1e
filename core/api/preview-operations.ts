import { z } from "zod";
import { id, listQuery, pageOf } from "../contracts/common.ts";
import { previewGrantSchema, previewSchema, previewStatuses, startPreviewSchema } from "../contracts/previews.ts";
import type { Operations } from "./operation.ts";

export const previewOperations = {
  "POST /initiatives/{id}/previews": {
    summary: "Run the project's preview command on the branch or on a task's result, unless it already runs there",
    body: startPreviewSchema,
    response: previewSchema,
    created: true,
  },
  "GET /previews": {
    summary: "List previews",
    query: listQuery(["createdAt"], {
      initiativeId: id.optional(),
      taskId: id.optional(),
      status: z.enum(previewStatuses).optional(),
    }),
    response: pageOf(previewSchema),
  },
  "GET /previews/{id}": { summary: "Read a preview", response: previewSchema },
  "POST /previews/{id}/grants": {
    summary: "Get a link, good for a minute, that opens a running preview in a browser",
    response: previewGrantSchema,
    created: true,
  },
  "POST /previews/{id}/stop": { summary: "Stop a preview", response: previewSchema },
} as const satisfies Operations;
