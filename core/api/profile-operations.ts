import { z } from "zod";
import { listQuery } from "../contracts/common.ts";
import {
  createProfileSchema,
  profileSchema,
  resolvedProfileSchema,
  updateProfileSchema,
} from "../contracts/profile.ts";
import { harnesses } from "../profiles.ts";
import { change, creation, listing, type Operations } from "./operation.ts";

export const profileOperations = {
  "POST /profiles": { ...creation("Add a profile", createProfileSchema, profileSchema), scope: "admin" },
  "GET /profiles": listing(
    "List profiles",
    profileSchema,
    listQuery(["name", "createdAt"], { harness: z.enum(harnesses).optional() }),
  ),
  "GET /profiles/{id}": { summary: "Read a profile", response: profileSchema },
  "PATCH /profiles/{id}": {
    ...change("Change a profile; agents get its limits at their next run", updateProfileSchema, profileSchema),
    scope: "admin",
  },
  "DELETE /profiles/{id}": { summary: "Remove a profile that nothing unfinished has chosen", scope: "admin" },
  "GET /initiatives/{id}/profile": {
    summary: "The profile that an initiative's agents get, and where it was chosen",
    response: resolvedProfileSchema,
  },
  "GET /tasks/{id}/profile": {
    summary: "The profile that a task's agent gets, and where it was chosen",
    response: resolvedProfileSchema,
  },
} as const satisfies Operations;
