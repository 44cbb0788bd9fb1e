import { z } from "zod";
import { agentSchema } from "../contracts/agent.ts";
import { expectedVersion, id, listQuery } from "../contracts/common.ts";
import {
  acceptProposalSchema,
  changeSchema,
  createPageSchema,
  pageSchema,
  pageSummarySchema,
  planFilesSchema,
  proposalSchema,
  proposalStatuses,
  proposalSummarySchema,
  reviseProposalSchema,
  startPlannerSchema,
  updatePageSchema,
} from "../contracts/planning.ts";
import { planSchema, readPlanSchema } from "../plan/schema.ts";
import { change, creation, listing, type Operations } from "./operation.ts";

export const planningOperations = {
  "POST /initiatives/{id}/pages": creation("Add a page", createPageSchema, pageSchema),
  "GET /initiatives/{id}/pages": listing(
    "List an initiative's pages, without their text",
    pageSummarySchema,
    listQuery(["position", "updatedAt", "title"], { parentId: id.optional() }),
  ),
  "GET /pages/{id}": { summary: "Read a page", response: pageSchema },
  "PATCH /pages/{id}": change("Save or move a page", updatePageSchema, pageSchema),
  "DELETE /pages/{id}": { summary: "Delete a page; its children move up" },

  "GET /plans/schema": {
    summary: "The plan format's JSON Schema",
    public: true,
    response: z.record(z.string(), z.unknown()),
  },
  "POST /plans/check": {
    ...change("Read plan files of any format and store nothing", planFilesSchema, readPlanSchema),
    scope: "read",
  },
  "POST /initiatives/{id}/imports": creation(
    "Propose adding the plan in these files; equal keys are updated",
    planFilesSchema,
    proposalSchema,
  ),
  "POST /initiatives/{id}/planners": creation("Start a planner", startPlannerSchema, agentSchema),

  "GET /proposals": listing(
    "List proposals",
    proposalSummarySchema,
    listQuery(["createdAt"], { initiativeId: id.optional(), status: z.enum(proposalStatuses).optional() }),
  ),
  "GET /proposals/{id}": { summary: "Read a proposal as changes to the current plan", response: proposalSchema },
  "PATCH /proposals/{id}": {
    summary: "Edit a proposal: each change given replaces the one with its entity and key",
    body: z.strictObject({ changes: z.array(changeSchema).min(1), version: expectedVersion }),
    response: proposalSchema,
  },
  "GET /proposals/{id}/plan": { summary: "The plan as it would be after acceptance", response: planSchema },
  "PUT /proposals/{id}/plan": change("Edit a proposal as a whole plan", planSchema, proposalSchema),
  "POST /proposals/{id}/accept": {
    summary: "Accept all or part of a proposal; 409 if that part is stale",
    body: acceptProposalSchema,
    response: proposalSchema,
  },
  "POST /proposals/{id}/reject": { summary: "Reject a proposal", response: proposalSchema },
  "POST /proposals/{id}/revise": change("Ask a planner for a revision", reviseProposalSchema, agentSchema),
} as const satisfies Operations;
