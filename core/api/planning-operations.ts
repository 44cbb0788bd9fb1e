import { z } from "zod";
import { agentSchema } from "../contracts/agent.ts";
import { expectedVersion, id, listQuery, pageOf } from "../contracts/common.ts";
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
import type { Operations } from "./operation.ts";

export const planningOperations = {
  "POST /initiatives/{id}/pages": {
    summary: "Add a page",
    body: createPageSchema,
    response: pageSchema,
    created: true,
  },
  "GET /initiatives/{id}/pages": {
    summary: "List an initiative's pages, without their text",
    query: listQuery(["position", "updatedAt", "title"], { parentId: id.optional() }),
    response: pageOf(pageSummarySchema),
  },
  "GET /pages/{id}": { summary: "Read a page", response: pageSchema },
  "PATCH /pages/{id}": { summary: "Save or move a page", body: updatePageSchema, response: pageSchema },
  "DELETE /pages/{id}": { summary: "Delete a page; its children move up" },

  "GET /plans/schema": {
    summary: "The plan format's JSON Schema",
    public: true,
    response: z.record(z.string(), z.unknown()),
  },
  "POST /plans/check": {
    summary: "Read plan files of any format and store nothing",
    scope: "read",
    body: planFilesSchema,
    response: readPlanSchema,
  },
  "POST /initiatives/{id}/imports": {
    summary: "Propose adding the plan in these files; equal keys are updated",
    body: planFilesSchema,
    response: proposalSchema,
    created: true,
  },
  "POST /initiatives/{id}/planners": {
    summary: "Start a planner",
    body: startPlannerSchema,
    response: agentSchema,
    created: true,
  },

  "GET /proposals": {
    summary: "List proposals",
    query: listQuery(["createdAt"], { initiativeId: id.optional(), status: z.enum(proposalStatuses).optional() }),
    response: pageOf(proposalSummarySchema),
  },
  "GET /proposals/{id}": { summary: "Read a proposal as changes to the current plan", response: proposalSchema },
  "PATCH /proposals/{id}": {
    summary: "Edit a proposal: each change given replaces the one with its entity and key",
    body: z.strictObject({ changes: z.array(changeSchema).min(1), version: expectedVersion }),
    response: proposalSchema,
  },
  "GET /proposals/{id}/plan": { summary: "The plan as it would be after acceptance", response: planSchema },
  "PUT /proposals/{id}/plan": {
    summary: "Edit a proposal as a whole plan",
    body: planSchema,
    response: proposalSchema,
  },
  "POST /proposals/{id}/accept": {
    summary: "Accept all or part of a proposal; 409 if that part is stale",
    body: acceptProposalSchema,
    response: proposalSchema,
  },
  "POST /proposals/{id}/reject": { summary: "Reject a proposal", response: proposalSchema },
  "POST /proposals/{id}/revise": {
    summary: "Ask a planner for a revision",
    body: reviseProposalSchema,
    response: agentSchema,
  },
} as const satisfies Operations;
