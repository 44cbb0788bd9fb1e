/** Schemas of the routes that exist mainly for the web app. */

import { z } from "zod";
import { planSchema } from "../plan/schema.ts";
import { preferenceValues } from "../preferences.ts";
import { agentSchema } from "./agent.ts";
import { component } from "./common.ts";
import { initiativeSchema, taskSchema } from "./initiative.ts";

export const preferencesSchema = component("Preferences", {
  theme: z.enum(preferenceValues.theme),
  diffLayout: z.enum(preferenceValues.diffLayout),
  toasts: z.enum(preferenceValues.toasts).describe("`attention` keeps only questions, approvals and crashes."),
  thinking: z.enum(preferenceValues.thinking).describe("Whether transcripts show an agent's thinking."),
});
export const updatePreferencesSchema = z.strictObject(preferencesSchema.shape).partial();

export const searchResultsSchema = component("SearchResults", {
  initiatives: z.array(initiativeSchema),
  tasks: z.array(
    taskSchema.pick({ id: true, initiativeId: true, key: true, name: true, category: true, status: true }),
  ),
  agents: z.array(agentSchema),
});
export type SearchResults = z.infer<typeof searchResultsSchema>;

export const suggestionSchema = component("CommandSuggestion", {
  setupCommand: z.string().nullable(),
  verifyCommand: z.string().nullable(),
  basedOn: z.string().nullable().describe("The file that they were guessed from."),
});
export type Suggestion = z.infer<typeof suggestionSchema>;

export const sampleSchema = component("Sample", { path: z.string(), verifyCommand: z.string(), plan: planSchema });
export type Sample = z.output<typeof sampleSchema>;
