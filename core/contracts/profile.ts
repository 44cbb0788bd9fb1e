import { z } from "zod";
import { builtInTools, efforts, harnesses, OWN_SERVER, permissionModes } from "../profiles.ts";
import { component, entity, httpUrl, id, line, longText, name } from "./common.ts";

const argument = z
  .string()
  .max(30_000)
  .regex(/^[^\0]*$/, "must not contain NUL characters");
const variableName = z
  .string()
  .regex(/^[A-Za-z_][A-Za-z0-9_]{0,99}$/, "must be a name for an environment variable")
  .refine((text) => !/^(HOME|LD_.*|DYLD_.*|CW_.*)$/.test(text), { error: "is reserved" });
const secretValue = argument
  .min(6, "needs at least 6 characters, or masking it would hide ordinary output")
  .max(16_000);
const fewEnough = [
  (record: object) => Object.keys(record).length <= 50,
  { error: "is limited to 50 entries" },
] as const;

const relativePath = line(500).refine((text) => !/^[/!~]|\\|(^|\/)\.\.(\/|$)/.test(text), {
  error: "must be a relative path with forward slashes, and without .. or a leading !",
});

const program = {
  command: line(2000).describe("Found on the runner's PATH, and started in the sandbox."),
  args: z.array(argument).max(100).default([]),
  env: z
    .record(variableName, argument)
    .refine(...fewEnough)
    .default({})
    .describe("Stored and shown as given. Put keys in `secrets`."),
  secrets: z
    .record(variableName, secretValue)
    .refine(...fewEnough)
    .optional()
    .describe("More variables, stored encrypted and never returned. Left out of an edit, they are kept."),
};

const serverName = z
  .string()
  .regex(/^[a-z0-9]+(-[a-z0-9]+)*$/, "must be lower-case letters and digits, with single hyphens between")
  .max(24)
  .refine((text) => text !== OWN_SERVER, { error: "is reserved" });

const stdioServerSchema = z.strictObject({ type: z.literal("stdio"), name: serverName, ...program });
const httpServerSchema = z.strictObject({
  type: z.literal("http"),
  name: serverName,
  url: httpUrl,
  secrets: z
    .record(
      z.string().regex(/^[\w-]{1,100}$/, "must be a name for a header"),
      secretValue.regex(/^[\x20-\x7e]+$/, "must be printable ASCII"),
    )
    .refine(...fewEnough)
    .optional()
    .describe("Request headers, stored encrypted and never returned. They stay in the runner, outside the sandbox."),
});

const acpAgentSchema = z.strictObject({
  ...program,
  metered: z
    .boolean()
    .describe("True if it calls the model at ANTHROPIC_BASE_URL with ANTHROPIC_API_KEY; false if it has its own key."),
  stateFolders: z
    .array(relativePath)
    .max(10)
    .default([])
    .describe("Where it keeps its sessions, from its home folder. They are carried to the next runner."),
});

export type GivenMcpServer = z.output<typeof stdioServerSchema | typeof httpServerSchema>;
export type GivenAcpAgent = z.output<typeof acpAgentSchema>;

const toolName = z.string().regex(new RegExp(`^(${builtInTools.join("|")}|mcp__[a-z0-9-]+(__[\\w.-]+)?)$`), {
  error: `must be one of ${builtInTools.join(", ")}, or mcp__<server>, or mcp__<server>__<tool>`,
});

const settings = z.strictObject({
  name,
  harness: z.enum(harnesses),
  model: line(200).nullable().describe("Null for the server's default."),
  planningModel: line(200).nullable().describe("For planners and reviewers. Null for `model`."),
  smallModel: line(200).nullable().describe("For notes on a long conversation, and Claude Code's side tasks."),
  effort: z.enum(efforts).nullable(),
  instructions: longText.describe("Added to the system prompt."),
  allowedTools: z.array(toolName).max(200).nullable().describe("Null allows all. Asking a person is always allowed."),
  writablePaths: z
    .array(relativePath)
    .min(1, "must name a path; use the mode readOnly to allow none")
    .max(200)
    .nullable()
    .describe("Files, folders or globs. Null allows all."),
  maxTurns: z.int().min(1).max(100_000).nullable().describe("The step limit. Null for the server's."),
  permissionMode: z.enum(permissionModes),
  mcpServers: z
    .array(z.discriminatedUnion("type", [stdioServerSchema, httpServerSchema]))
    .max(20)
    .refine((servers) => new Set(servers.map((server) => server.name)).size === servers.length, {
      error: "must each have a name of their own",
    }),
  acp: acpAgentSchema.nullable().describe("The agent to start, for the harness `acp`."),
});

export const updateProfileSchema = settings.partial();
export const createProfileSchema = updateProfileSchema.extend({ name });
export type ProfileEdit = z.output<typeof updateProfileSchema>;

const shownProgram = {
  command: z.string(),
  args: z.array(z.string()),
  env: z.record(z.string(), z.string()),
  secretNames: z.array(z.string()),
};

export const profileSchema = entity("Profile", {
  ...settings.shape,
  mcpServers: z.array(
    z.discriminatedUnion("type", [
      z.object({ type: z.literal("stdio"), name: z.string(), ...shownProgram }),
      z.object({ type: z.literal("http"), name: z.string(), url: z.string(), secretNames: z.array(z.string()) }),
    ]),
  ),
  acp: z.object({ ...shownProgram, metered: z.boolean(), stateFolders: z.array(z.string()) }).nullable(),
  metered: z.boolean().describe("False when its agent brings its own key: no budget then covers its spend."),
  warning: z.string().nullable().describe("The promises that do not hold for its agents."),
});
export type Profile = z.infer<typeof profileSchema>;
export type McpServer = Profile["mcpServers"][number];
export type AcpAgent = NonNullable<Profile["acp"]>;

export const profileChoice = id.nullish().describe("The profile that its agents run with. Null to inherit one.");

export const profileSources = ["agent", "task", "initiative", "project", "workspace", "default"] as const;
export type ProfileSource = (typeof profileSources)[number];

export const resolvedProfileSchema = component("ResolvedProfile", {
  source: z.enum(profileSources).describe("Where it was chosen; `default` when it was chosen nowhere."),
  profile: profileSchema.nullable().describe("Null for the built-in agent, with no limits but the server's."),
});
export type ResolvedProfile = z.infer<typeof resolvedProfileSchema>;

type WithSecrets<Part> = Part & { secrets: Record<string, string> };

/** A profile as it is sent to a runner, with its secrets. Its models and step limit are sent in the job instead. */
export type RunProfile = Pick<
  Profile,
  "harness" | "effort" | "instructions" | "allowedTools" | "writablePaths" | "permissionMode"
> & {
  mcpServers: WithSecrets<McpServer>[];
  acp: WithSecrets<AcpAgent> | null;
};
