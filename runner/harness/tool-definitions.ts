import type { Tool } from "@anthropic-ai/sdk/resources/messages";
import { betaAgentToolset20260401 } from "@anthropic-ai/sdk/tools/agent-toolset/node";
import { z } from "zod";
import type { AgentJob, Outcome } from "../../core/contracts/runner.ts";
import { isWorker } from "../../core/contracts/runner.ts";
import { isBuiltInTool } from "../../core/profiles.ts";
import type { HarnessContext } from "./harness.ts";

export const ASK_USER = "ask_user";
export const REPORT_BLOCKED = "report_blocked";

const questionSchema = z.object({
  question: z.string().trim().min(1).describe("Complete in itself: what you found, what you need, what depends on it."),
  options: z
    .array(z.string().trim().min(1).max(500))
    .max(20)
    .optional()
    .describe("Short answers to pick from, the one you recommend first. The person may also answer freely."),
});

const blockedSchema = z.object({
  reason: z.string().trim().min(1).describe("What is in the way, what you tried, and what would clear it."),
});

/** Appended to the SDK's own description of each tool. */
const advice: Record<string, string> = {
  bash:
    "It starts in the repository's root and has no terminal or input, so use non-interactive flags. A command may " +
    "run for 295 seconds; start a longer one in the background with its output in a file under $TMPDIR, and check " +
    "on it. Long output is cut and saved to a file that the result names.",
  read: "A long file is cut, with the view_range that continues it. Lines are not numbered; grep gives line numbers.",
  write: "It replaces the whole file, so use edit to change one that exists.",
  edit: "Match the text exactly, indentation included. The file's line endings and encoding are kept for you.",
  glob: "It gives at most 200 paths.",
  grep: "It gives each matching line with its path and line number.",
};

function ownTool(name: string, description: string, schema: z.ZodObject): Tool {
  const { properties, required } = z.toJSONSchema(schema);
  return { name, description, input_schema: { type: "object", properties, required } };
}

const askUser = ownTool(
  ASK_USER,
  "Ask the person who owns this work, and wait for the answer, which may take hours. Your files and this " +
    "conversation are kept meanwhile. Ask only what the repository and the brief cannot tell you. One call a " +
    "turn: put related questions together.",
  questionSchema,
);

const reportBlocked = ownTool(
  REPORT_BLOCKED,
  "Stop, because the task cannot be done until someone acts: a missing credential or service, a prerequisite " +
    "that does not exist, requirements that contradict each other. Your files are kept but not merged. If an " +
    "answer would be enough, use ask_user.",
  blockedSchema,
);

/** Coxswain's own tools, which every harness gets. */
export function coxswainTools(job: AgentJob): Tool[] {
  const serverTools = job.tools.map(({ name, description, inputSchema, strict }) => ({
    name,
    description,
    input_schema: { ...inputSchema, type: "object" as const },
    ...(strict && { strict }),
  }));
  return [askUser, ...(isWorker(job.brief) ? [reportBlocked] : []), ...serverTools];
}

/** The built-in agent's tools. They depend only on role and profile, so that agents share the model's cache. */
export function toolDefinitions({ run, limits, mcp }: HarnessContext): Tool[] {
  const sdkTools = (betaAgentToolset20260401({ workdir: "." }) as Tool[])
    .filter(({ name }) => isBuiltInTool(name) && limits.offers(name))
    .map(({ name, description, input_schema }) => ({
      name,
      description: `${description} ${advice[name] ?? ""}`.trim(),
      input_schema,
    }));
  const mcpTools = mcp.tools.map(({ fullName, definition: { description, inputSchema } }) => {
    // The API refuses these at the top of a schema. The tool's server still checks them.
    const { anyOf: _any, oneOf: _one, allOf: _all, ...input_schema } = inputSchema;
    return { name: fullName, description, input_schema };
  });
  return [...sdkTools, ...coxswainTools(run.spec.job), ...mcpTools];
}

/** The outcome that a call to `ask_user` or `report_blocked` asks for, or what is wrong with its input. */
export function readWait(name: string, input: unknown): Extract<Outcome, { kind: "question" | "blocked" }> | string {
  const given = Object.fromEntries(Object.entries(input ?? {}).filter(([, value]) => value !== null));
  const { data, error } = (name === ASK_USER ? questionSchema : blockedSchema).safeParse(given);
  if (error) return z.prettifyError(error);
  return "question" in data
    ? { kind: "question", question: data.question, options: data.options ?? [] }
    : { kind: "blocked", reason: data.reason };
}
