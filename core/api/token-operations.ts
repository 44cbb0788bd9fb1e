import { z } from "zod";
import { id, listQuery } from "../contracts/common.ts";
import { approveLoginSchema, createTokenSchema, meSchema, newTokenSchema, tokenSchema } from "../contracts/team.ts";
import { creation, listing, type Operations } from "./operation.ts";

export const tokenOperations = {
  "GET /me": {
    summary: "Who is calling, in which workspace, and with what rights",
    response: meSchema,
    anywhere: true,
  },
  "POST /tokens": {
    ...creation("Create a token, with no more rights than the caller has", createTokenSchema, newTokenSchema),
    personal: true,
  },
  "GET /tokens": listing(
    "List your tokens; with the admin scope, everyone's",
    tokenSchema,
    listQuery(["createdAt", "name", "lastUsedAt"], {
      userId: id.optional(),
      revoked: z.stringbool().optional().describe("True for revoked tokens, which are otherwise left out."),
    }),
  ),
  "DELETE /tokens/{id}": {
    summary: "Revoke a token and close its streams; another person's needs the admin scope",
    personal: true,
  },
  "POST /logins": { ...creation("Approve a terminal's sign-in", approveLoginSchema, tokenSchema), personal: true },
} as const satisfies Operations;
