import { z } from "zod";
import {
  preferencesSchema,
  sampleSchema,
  searchResultsSchema,
  suggestionSchema,
  updatePreferencesSchema,
} from "../contracts/app.ts";
import { createProjectSchema } from "../contracts/workspace.ts";
import { change, type Operations } from "./operation.ts";

export const appOperations = {
  "GET /preferences": { summary: "Read your preferences, with defaults filled in", response: preferencesSchema },
  "PATCH /preferences": {
    ...change("Change some of your preferences", updatePreferencesSchema, preferencesSchema),
    personal: true,
  },
  "GET /search": {
    summary: "The five best initiatives, tasks and agents that hold every word of `q`",
    query: z.object({ q: z.string().trim().min(1).max(500) }),
    response: searchResultsSchema,
  },
  "POST /command-suggestions": {
    summary: "Guess a repository's setup and verify commands from its top folder, and store nothing",
    body: createProjectSchema,
    response: suggestionSchema,
    scope: "admin",
  },
  "GET /features": {
    summary: "What this kind of server offers",
    response: z.object({ localProjects: z.boolean().describe("Projects by path, and the sample: only `cw serve`.") }),
  },
  "POST /samples": {
    summary: "Under `cw serve`, create a sample repository and return a plan for it that needs no model",
    response: sampleSchema,
    created: true,
    scope: "admin",
  },
} as const satisfies Operations;
