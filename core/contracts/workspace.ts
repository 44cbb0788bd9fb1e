import { z } from "zod";
import { commitAuthorSchema } from "../commit-author.ts";
import {
  branchName,
  component,
  entity,
  estimatedUsd,
  httpUrl,
  id,
  line,
  name,
  shellCommand,
  timestamp,
  usd,
} from "./common.ts";
import { profileChoice } from "./profile.ts";

const seconds = z.int().min(1).max(86_400);

export const projectSchema = entity("Project", {
  name: z.string(),
  url: z.string().nullable(),
  path: z.string().nullable(),
  defaultBranch: z.string(),
  setupCommand: z.string().nullable(),
  verifyCommand: z.string().nullable(),
  previewCommand: z.string().nullable(),
  verified: z.boolean().describe("False without a verify command: work then merges unchecked."),
  verifyTimeoutSeconds: z.int().describe("For the setup command and the verify command, each."),
  taskTimeoutSeconds: z.int().describe("For one run of a task."),
  commitAuthor: z.string().nullable(),
  signOff: z.boolean(),
  hasCredential: z.boolean(),
  profileId: id.nullable(),
});
export type Project = z.infer<typeof projectSchema>;

const projectSettings = {
  defaultBranch: branchName.optional(),
  setupCommand: shellCommand.nullish(),
  verifyCommand: shellCommand.nullish(),
  previewCommand: shellCommand.nullish().describe("Serves the app for a preview, on the port in `PORT`."),
  verifyTimeoutSeconds: seconds.optional(),
  taskTimeoutSeconds: seconds.optional(),
  commitAuthor: commitAuthorSchema.nullish().describe("`Name <address>`, for the commits that Coxswain makes."),
  signOff: z.boolean().optional().describe("Ends each commit's message with `Signed-off-by` and `commitAuthor`."),
  profileId: profileChoice,
  credential: line(4000).nullish().describe("A token, or `user:password`, for the git host. Never returned."),
};

export const createProjectSchema = z
  .strictObject({
    name,
    url: httpUrl.optional(),
    path: line(2000).optional().describe("An absolute path; only under `cw serve`."),
    ...projectSettings,
  })
  .refine((project) => (project.url === undefined) !== (project.path === undefined), {
    error: "give either url or path",
    path: ["url"],
  });
export const updateProjectSchema = z.strictObject({ name: name.optional(), ...projectSettings });

export const secretName = z
  .string()
  .regex(/^[A-Za-z_][A-Za-z0-9_]{0,99}$/, "must be a name for an environment variable")
  .refine((text) => !/^(PATH|HOME|LD_.*|DYLD_.*|GIT_.*|CW_.*)$/.test(text), { error: "is reserved" });
export const secretSchema = z.object({ name: z.string(), updatedAt: timestamp }).meta({ id: "Secret" });
export const putSecretSchema = z.strictObject({
  value: z
    .string()
    .min(6, "needs at least 6 characters, or masking it would hide ordinary output")
    .max(16_000)
    .refine((text) => !text.includes("\0"), { error: "must not contain NUL characters" }),
});

export const accountStatuses = ["active", "exhausted", "invalid"] as const;
export const accountProblems = ["rate_limited", "no_credit", "bad_key", "refused", "bad_workspace"] as const;
export const authSchemes = ["x-api-key", "bearer"] as const;
export const accountSchema = entity("Account", {
  name: z.string(),
  baseUrl: z.string().nullable(),
  authScheme: z.enum(authSchemes),
  anthropicWorkspaceId: z.string().nullable(),
  keyFingerprint: z.string().nullable().describe("The start of the key's SHA-256. Null if the key cannot be read."),
  status: z.enum(accountStatuses),
  exhaustedUntil: timestamp.nullable(),
  problem: z.enum(accountProblems).nullable(),
});
export type Account = z.infer<typeof accountSchema>;

/** Enough hexadecimal digits to tell two keys apart, and too few to find a key by. */
export const KEY_FINGERPRINT_LENGTH = 6;

const apiKey = line(2000)
  .regex(/^[\x21-\x7e]+$/, "must be printable ASCII without spaces")
  .refine((key) => !/^sk-ant-(oat|ort|sid)/.test(key), {
    error:
      "is a sign-in token, such as a Claude subscription's, and Anthropic does not allow other products to use those. Make an API key in the Claude Console",
  });
export const createAccountSchema = z.strictObject({
  name,
  apiKey,
  baseUrl: httpUrl.nullish(),
  authScheme: z
    .enum(authSchemes)
    .optional()
    .describe("Whether the key is sent as `x-api-key`, which is the default, or as `Authorization: Bearer`."),
  anthropicWorkspaceId: line(200)
    .regex(/^wrkspc_[\w-]+$/, "must be the id of a workspace in the Claude Console, which begins with wrkspc_")
    .nullish()
    .describe("Sent as `anthropic-workspace-id`. A key that spans several of Anthropic's workspaces needs it."),
});
export const updateAccountSchema = createAccountSchema
  .partial()
  .refine((edit) => edit.baseUrl === undefined || edit.apiKey !== undefined, {
    // Otherwise anyone who may edit an account could have its stored key sent to their own server.
    error: "give the key again when you change baseUrl",
    path: ["apiKey"],
  });

export const workspaceSchema = entity("Workspace", {
  name: z.string(),
  profileId: id.nullable().describe("The default profile."),
  monthlyBudgetUsd: usd.nullable(),
  spentThisMonthUsd: usd.describe("In the current calendar month, UTC."),
  estimatedThisMonthUsd: estimatedUsd,
  outputRetentionDays: z.int().nullable().describe("Output of finished initiatives is removed after this long."),
});
export type Workspace = z.infer<typeof workspaceSchema>;
export const updateWorkspaceSchema = z.strictObject({
  name: name.optional(),
  profileId: profileChoice,
  monthlyBudgetUsd: usd.nullish(),
  outputRetentionDays: z.int().min(1).max(36_500).nullish(),
});

export const runnerSchema = component("Runner", {
  id,
  name: z.string(),
  slots: z.int(),
  busySlots: z.int(),
  sandbox: z.string().nullable().describe("How runs are isolated; null when they are not."),
});
export type Runner = z.infer<typeof runnerSchema>;

export const statusSchema = component("Status", {
  workspace: workspaceSchema,
  runners: z.array(runnerSchema),
  activeInitiatives: z.int(),
  runningAgents: z.int(),
  pendingMessages: z.int(),
  usableAccounts: z.int(),
  projects: z.int(),
  lastEventSeq: z.int().describe("Follow `/events` after this to hear of every later change."),
});
export type Status = z.infer<typeof statusSchema>;

/** `manifest.json`, the last file of a workspace's export. */
export type ExportManifest = {
  format: 1;
  workspaceId: string;
  exportedAt: string;
  /** The parts that could not be read, and are missing in whole or in part. */
  leftOut: { path: string; reason: string }[];
};
