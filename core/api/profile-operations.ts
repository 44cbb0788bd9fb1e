import { z } from "zod";
import { listQuery, pageOf } from "../contracts/common.ts";
import {
  createProfileSchema,
  profileSchema,
  resolvedProfileSchema,
  updateProfileSchema,
} from "../contracts/profile.ts";
import { harnesses } from "../profiles.ts";
import type { Operations } from "./operation.ts";

export const profileOperations = {
  "POST /profiles": {
    summary: "Add a profile",
    scope: "admin",
    body: createProfileSchema,
    response: profileSchema,
    created: true,
  },
  "GET /profiles": {
    summary: "List profiles",
    query: listQuery(["name", "createdAt"], { harness: z.enum(harnesses).optional() }),
    response: pageOf(profileSchema),
  },
  "GET /profiles/{id}": { summary: "Read a profile", response: profileSchema },
  "PATCH /profiles/{id}": {
    summary: "Change a profile; agents get its limits at their next run",
    scope: "admin",
    body: updateProfileSchema,
    response: profileSchema,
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
