import { z } from "zod";
import { id, listQuery } from "../contracts/common.ts";
import { previewGrantSchema, previewSchema, previewStatuses, startPreviewSchema } from "../contracts/previews.ts";
import { creation, listing, type Operations } from "./operation.ts";

export const previewOperations = {
  "POST /initiatives/{id}/previews": creation(
    "Run the project's preview command on the branch or on a task's result, unless it already runs there",
    startPreviewSchema,
    previewSchema,
  ),
  "GET /previews": listing(
    "List previews",
    previewSchema,
    listQuery(["createdAt"], {
      initiativeId: id.optional(),
      taskId: id.optional(),
      status: z.enum(previewStatuses).optional(),
    }),
  ),
  "GET /previews/{id}": { summary: "Read a preview", response: previewSchema },
  "POST /previews/{id}/grants": {
    summary: "Get a link, good for a minute, that opens a running preview in a browser",
    response: previewGrantSchema,
    created: true,
  },
  "POST /previews/{id}/stop": { summary: "Stop a preview", response: previewSchema },
} as const satisfies Operations;
