import { z } from "zod";
import { roles, tokenScopes } from "../access.ts";
import { component, entity, id, line, name, timestamp } from "./common.ts";

const role = z.enum(roles);
const scopes = z.array(z.enum(tokenScopes));

const userSchema = z.object({ id, login: z.string(), name: z.string().nullable() }).meta({ id: "User" });
export type User = z.infer<typeof userSchema>;

export const membershipSchema = z.object({ id, name: z.string(), role }).meta({ id: "Membership" });

export const meSchema = component("Me", {
  user: userSchema,
  workspace: membershipSchema.nullable().describe("Null for a browser session whose user is in no workspace."),
  scopes: scopes.describe("What this request may do: the token's scopes, within the role's."),
  credential: z.object({ kind: z.enum(["token", "session"]), id, expiresAt: timestamp.nullable() }),
  workspaces: z.array(membershipSchema).describe("A token sees only its own."),
  invitations: z
    .array(z.object({ id, workspaceName: z.string(), role, invitedBy: z.string() }))
    .describe("Shown only to a browser session."),
  mayCreateWorkspace: z.boolean(),
});
export type Me = z.infer<typeof meSchema>;

export const memberSchema = entity("Member", { userId: id, login: z.string(), name: z.string().nullable(), role });
export type Member = z.infer<typeof memberSchema>;
export const updateMemberSchema = z.strictObject({ role });

export const invitationSchema = entity("Invitation", {
  login: z.string(),
  role,
  invitedBy: z.string(),
  expiresAt: timestamp,
});
export type Invitation = z.infer<typeof invitationSchema>;
export const createInvitationSchema = z.strictObject({
  login: line(100).regex(/^@?[A-Za-z0-9][\w-]*$/, "must be a GitHub user name"),
  role: role.default("member"),
});

export const tokenSchema = entity("Token", {
  name: z.string(),
  scopes,
  userId: id.nullable(),
  login: z.string().nullable().describe("Whose token it is."),
  expiresAt: timestamp.nullable(),
  lastUsedAt: timestamp.nullable().describe("Kept to the minute."),
  revokedAt: timestamp.nullable(),
});
export type Token = z.infer<typeof tokenSchema>;

export const newTokenSchema = tokenSchema
  .extend({ token: z.string().describe("Shown only in this response.") })
  .meta({ id: "NewToken" });

export const createTokenSchema = z.strictObject({
  name,
  scopes: scopes.min(1, "must name at least one scope").max(tokenScopes.length).default(["read"]),
  expiresAt: z.iso
    .datetime({ offset: true, error: "must be a time like 2030-01-31T12:00:00Z" })
    .nullish()
    .describe("Left out, it lasts as long as the token that makes it."),
});

export const approveLoginSchema = z.strictObject({
  name,
  hash: z
    .string()
    .regex(/^[0-9a-f]{64}$/, "must be a SHA-256 digest in hex")
    .describe("Of the token that `cw login` made up, which so never passes through the browser."),
});

export const auditEntrySchema = component("AuditEntry", {
  id,
  createdAt: timestamp,
  userId: id.nullable(),
  login: z.string(),
  via: z.string().describe("The token's name, `browser` or `GitHub`."),
  tokenId: id.nullable(),
  action: z.string().describe("The route, as `PATCH /projects/{id}`, or the command, as `/cw fix`."),
  summary: z.string(),
  path: z.string(),
  subjectId: z.string().nullable(),
  subject: z.string().nullable().describe("The name of what was made or changed."),
  fields: z.array(z.string()).describe("The fields that were sent. Text is left out, since it may be secret."),
  status: z.int().nullable().describe("Null or 5xx if the request broke off, so that it may have had its effect."),
});
export type AuditEntry = z.infer<typeof auditEntrySchema>;
