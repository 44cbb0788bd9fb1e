/** Maps Claude Code's tools to the profile's tool names, and checks each call against the profile's limits. */

import { z } from "zod";
import type { BuiltInTool } from "../../../core/profiles.ts";
import type { AgentControl } from "../external/control.ts";
import { externalNotices } from "../external/prompts.ts";
import { shownToolName } from "../external/tool-servers.ts";
import { ALLOW, deny, type Limits, toolUseOf } from "../limits.ts";
import { ASK_USER } from "../tool-definitions.ts";
import { runsVerify } from "../verify-call.ts";
import type { QueryOptions, ToolHookInput } from "./sdk.ts";

const counterparts = new Map<string, BuiltInTool>([
  ["Bash", "bash"],
  ["Read", "read"],
  ["Write", "write"],
  ["Edit", "edit"],
  ["NotebookEdit", "edit"],
  ["Glob", "glob"],
  ["Grep", "grep"],
]);
const QUESTION_TOOL = "AskUserQuestion";
/** A subagent's own calls pass through the same hooks. */
const SUBAGENT_TOOL = "Agent";
const HOOK_TIMEOUT_SECONDS = 3600;

const questionsSchema = z.object({
  questions: z
    .array(
      z.object({
        question: z.string(),
        options: z.array(z.object({ label: z.string(), description: z.string().optional() })),
      }),
    )
    .min(1),
});

export const transcriptName = (name: string) =>
  name === QUESTION_TOOL ? ASK_USER : (counterparts.get(name) ?? shownToolName(name));

function toolsWithin(limits: Limits): string[] {
  const offered = [...counterparts].filter(([, tool]) => limits.offers(tool)).map(([name]) => name);
  return [...offered, QUESTION_TOOL, ...(limits.allowsOtherTools ? [SUBAGENT_TOOL] : [])];
}

/**
 * Its own permission modes are not used: they let it run commands that it thinks safe, and `bypassPermissions`
 * refuses to run as root. A hook decides on every call, and one that the hook did not pass is denied.
 */
export function toolOptions(
  control: AgentControl,
): Pick<QueryOptions, "tools" | "permissionMode" | "canUseTool" | "hooks"> {
  const { limits, clone, run } = control.context;
  const tools = toolsWithin(limits);
  const passed = new Set<string>();
  let endVerify: (() => Promise<void>) | undefined;

  async function afterCall(): Promise<object> {
    await endVerify?.();
    endVerify = undefined;
    return {};
  }

  function denialOf(name: string, input: unknown): string | null {
    const tool = counterparts.get(name);
    if (tool) return control.denialOf(toolUseOf(tool, input));
    const isOffered = name.startsWith("mcp__") || tools.includes(name);
    return (
      control.denialOf(isOffered ? ALLOW : deny(`the profile does not include the tool ${name}.`)) ??
      (name === QUESTION_TOOL ? ask(control, input) : null)
    );
  }

  async function beforeCall({ tool_name: name, tool_input: input }: ToolHookInput): Promise<object> {
    await afterCall();
    const denial = denialOf(name, input);
    if (denial === null) passed.add(JSON.stringify([name, input]));
    if (denial === null && name === "Bash" && runsVerify(toolUseOf("bash", input), run.spec.project.verifyCommand))
      endVerify = await clone.beginVerify();
    const decision =
      denial === null
        ? { permissionDecision: "allow" }
        : { permissionDecision: "deny", permissionDecisionReason: denial };
    return { hookSpecificOutput: { hookEventName: "PreToolUse", ...decision } };
  }

  const after = [{ hooks: [afterCall], timeout: HOOK_TIMEOUT_SECONDS }];
  return {
    tools,
    permissionMode: "default",
    // Claude Code asks again about calls that it considers sensitive, even after the hook has allowed them.
    canUseTool: async (name, input) =>
      passed.has(JSON.stringify([name, input]))
        ? { behavior: "allow", updatedInput: input }
        : { behavior: "deny", message: "Not allowed." },
    hooks: {
      PreToolUse: [{ hooks: [beforeCall], timeout: HOOK_TIMEOUT_SECONDS }],
      PostToolUse: after,
      PostToolUseFailure: after,
    },
  };
}

/** Several questions at once become one inbox item, with their choices in its text. */
function ask(control: AgentControl, input: unknown): string {
  const { data, error } = questionsSchema.safeParse(input);
  if (error) return z.prettifyError(error);
  const parts = data.questions.map(({ question, options }) =>
    [
      question,
      "",
      ...options.map(({ label, description }) => `- ${label}${description ? `: ${description}` : ""}`),
    ].join("\n"),
  );
  const options =
    data.questions.length === 1 ? data.questions.flatMap((one) => one.options.map(({ label }) => label)) : [];
  control.waitFor({ kind: "question", question: parts.join("\n\n"), options });
  return externalNotices.asked;
}
