import { z } from "zod";
import { MAX_RACE_ENTRIES } from "../limits.ts";
import { component, filledText, id } from "./common.ts";

export const turnSchema = component("Turn", {
  turn: z.int().describe("How many model turns the conversation had by then."),
  lastSeq: z.int().describe("Where the turn ends in the agent's transcript; 0 for one inherited from its parent."),
  gist: z.string().describe("The start of its last tool call or words."),
  commitSha: z.string().nullable().describe("Its files then; null if it had changed none."),
});
export type Turn = z.infer<typeof turnSchema>;

export const forkSchema = z.strictObject({
  prompt: filledText,
  turn: z.int().min(0).optional().describe("The turn to go on from; its latest unless given."),
});

export const raceSchema = z.strictObject({
  profileIds: z
    .array(id.nullable())
    .min(1)
    .max(MAX_RACE_ENTRIES)
    .describe("One attempt each; null is the task's own profile. Work that the task has begun is an attempt too."),
});
