import { z } from "zod";
import { id, listQuery, pageOf } from "../contracts/common.ts";
import { approveLoginSchema, createTokenSchema, meSchema, newTokenSchema, tokenSchema } from "../contracts/team.ts";
import type { Operations } from "./operation.ts";

export const tokenOperations = {
  "GET /me": {
    summary: "Who is calling, in which workspace, and with what rights",
    response: meSchema,
    anywhere: true,
  },
  "POST /tokens": {
    summary: "Create a token, with no more rights than the caller has",
    body: createTokenSchema,
    response: newTokenSchema,
    created: true,
    personal: true,
  },
  "GET /tokens": {
    summary: "List your tokens; with the admin scope, everyone's",
    query: listQuery(["createdAt", "name", "lastUsedAt"], {
      userId: id.optional(),
      revoked: z.stringbool().optional().describe("True for revoked tokens, which are otherwise left out."),
    }),
    response: pageOf(tokenSchema),
  },
  "DELETE /tokens/{id}": {
    summary: "Revoke a token and close its streams; another person's needs the admin scope",
    personal: true,
  },
  "POST /logins": {
    summary: "Approve a terminal's sign-in",
    body: approveLoginSchema,
    response: tokenSchema,
    created: true,
    personal: true,
  },
} as const satisfies Operations;
