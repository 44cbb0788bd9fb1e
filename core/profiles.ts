/** The values that a profile's fields can take. This file avoids zod, so the web app and `cw --help` load quickly. */
export const harnesses = ["builtin", "claude-code", "acp"] as const;
export type HarnessName = (typeof harnesses)[number];

export const permissionModes = ["readOnly", "acceptEdits", "bypassPermissions"] as const;
export const efforts = ["low", "medium", "high", "xhigh", "max"] as const;

/** What `allowedTools` calls each harness's own tools. */
export const builtInTools = ["bash", "read", "write", "edit", "glob", "grep"] as const;
export type BuiltInTool = (typeof builtInTools)[number];
export const isBuiltInTool = (name: string): name is BuiltInTool => builtInTools.some((tool) => tool === name);

/** The MCP server through which another harness gets Coxswain's tools. */
export const OWN_SERVER = "coxswain";

/** The responses to an inbox item that asks about a shell command. */
export const APPROVE = "approve";
export const DENY = "deny";
export const isApproval = (response: string) => response.trim().toLowerCase() === APPROVE;

/** Stands for the model of an agent that brings its own key, when its profile names none. */
export const AGENT_DEFAULT_MODEL = "default";

export const UNMETERED_WARNING =
  "This agent brings its own key. Its spend is not metered, so no budget covers it, and its key is in the sandbox, " +
  "where any command that it runs can read it.";

/** How an agent runs when no profile is chosen, and what a new profile starts from. */
export const PROFILE_DEFAULTS = {
  harness: "builtin",
  model: null,
  planningModel: null,
  smallModel: null,
  effort: null,
  instructions: "",
  allowedTools: null,
  writablePaths: null,
  maxTurns: null,
  permissionMode: "bypassPermissions",
  acp: null,
} as const;

export const isMetered = (profile: { acp: { metered: boolean } | null }) => profile.acp?.metered ?? true;
