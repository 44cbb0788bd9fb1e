import { z } from "zod";
import { component, entity, id, line, shellCommand } from "./common.ts";

/** `suspended`: the App's installation is suspended. `removed`: no linked installation has the repository any more. */
export const repositoryStatuses = ["active", "suspended", "removed"] as const;

const login = z.string().regex(/^[A-Za-z0-9][\w-]{0,99}$/, "must be the name of a GitHub user or organization");

const token = z
  .string()
  .regex(/^[\x21-\x7e]{1,2000}$/, "must be printable ASCII without spaces")
  .optional()
  .describe("A GitHub token of yours, if you did not sign in through the App. It is used once and not stored.");

export const githubAppSchema = component("GitHubApp", {
  id: z.string(),
  source: z.enum(["environment", "manifest"]),
  name: z.string().nullable(),
  installUrl: z.string().nullable(),
  problem: z.string().nullable().describe("Why GitHub does not accept the App's key, or could not be asked."),
});
export type GitHubApp = z.infer<typeof githubAppSchema>;

export const githubSchema = component("GitHub", {
  app: githubAppSchema.nullable(),
  webhookUrl: z.string().nullable().describe("Null while the server has no address that GitHub could reach."),
  isOperator: z.boolean().describe("Whether the caller may create or forget the App."),
  needsToken: z
    .boolean()
    .describe("The caller has not signed in through the App, and must send a token to link and pick."),
});
export type GitHub = z.infer<typeof githubSchema>;

export const startAppSchema = z.strictObject({
  name: line(34).default("Coxswain"),
  organization: login.optional().describe("Who will own the App; you, if left out."),
  public: z.boolean().default(false).describe("Lets accounts other than its owner install it."),
});
export const appManifestSchema = z.object({ url: z.string().describe("Open this in a browser. It leads to GitHub.") });
export const finishAppSchema = z.strictObject({ code: z.string().regex(/^[\w-]{1,200}$/), state: line(300) });

export const installationSchema = entity("GitHubInstallation", {
  githubId: z.int(),
  account: z.string(),
  linkedBy: z.string().describe("The GitHub user whose token proved it."),
  status: z.enum([...repositoryStatuses, "unknown"]),
});
export type Installation = z.infer<typeof installationSchema>;

export const linkInstallationSchema = z
  .strictObject({ githubId: z.int().min(1).optional(), account: login.optional(), token })
  .refine((given) => (given.githubId === undefined) !== (given.account === undefined), {
    error: "give either githubId or account",
    path: ["account"],
  });

export const listChoicesSchema = z.strictObject({ token });
export const repositoryChoiceSchema = component("GitHubRepositoryChoice", {
  fullName: z.string(),
  private: z.boolean(),
  projectId: id.nullable().describe("Set once it is picked."),
});
export type RepositoryChoice = z.infer<typeof repositoryChoiceSchema>;

export const repositorySchema = entity("GitHubRepository", {
  id: id.describe("The project's id."),
  githubId: z.int(),
  fullName: z.string(),
  status: z.enum(repositoryStatuses),
});
export type GitHubRepository = z.infer<typeof repositorySchema>;

export const fullName = z.string().regex(/^[A-Za-z0-9][\w-]{0,99}\/(?!\.\.?$)[\w.-]{1,100}$/, "must be owner/name");

export const pickRepositorySchema = z.strictObject({
  fullName,
  setupCommand: shellCommand.nullish(),
  verifyCommand: shellCommand.nullish(),
  token,
});
