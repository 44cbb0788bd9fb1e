import type { Tool } from "@anthropic-ai/sdk/resources/messages";
import { betaAgentToolset20260401 } from "@anthropic-ai/sdk/tools/agent-toolset/node";
import { z } from "zod";
import type { AgentJob } from "../../../core/contracts/runner.ts";
import { READING_TOOLS } from "./protocol.ts";

export const ASK_USER = "ask_user";
export const REPORT_BLOCKED = "report_blocked";

export const questionSchema = z.object({
  question: z.string().trim().min(1).describe("Complete in itself: what you found, what you need, what depends on it."),
  options: z
    .array(z.string().trim().min(1).max(500))
    .max(20)
    .optional()
    .describe("Short answers to pick from, the one you recommend first. The person may also answer freely."),
});

export const blockedSchema = z.object({
  reason: z.string().trim().min(1).describe("What is in the way, what you tried, and what would clear it."),
});

/** Said after the SDK's own description of each tool. */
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

/** The same for every agent of one role, so that they share the cached prefix. */
export function toolDefinitions(job: AgentJob): Tool[] {
  const isReader = job.brief.role !== "worker";
  const sdkTools = (betaAgentToolset20260401({ workdir: "." }) as Tool[])
    .filter(({ name }) => !isReader || READING_TOOLS.includes(name))
    .map(({ name, description, input_schema }) => ({
      name,
      description: `${description} ${advice[name] ?? ""}`.trim(),
      input_schema,
    }));
  const serverTools = job.tools.map(({ name, description, inputSchema, strict }) => ({
    name,
    description,
    input_schema: { ...inputSchema, type: "object" as const },
    ...(strict && { strict }),
  }));
  return [...sdkTools, askUser, ...(isReader ? [] : [reportBlocked]), ...serverTools];
}
