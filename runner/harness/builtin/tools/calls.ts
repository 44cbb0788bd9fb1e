import type { ToolUseBlockParam } from "@anthropic-ai/sdk/resources/messages";
import type { Outcome } from "../../../../core/contracts/runner.ts";
import { isBuiltInTool } from "../../../../core/profiles.ts";
import type { HarnessContext } from "../../harness.ts";
import { ALLOW, deny, type Permission, toolUseOf } from "../../limits.ts";
import type { McpResult } from "../../mcp-tools.ts";
import { notices } from "../../prompts/notices.ts";
import { ASK_USER, REPORT_BLOCKED, readWait } from "../../tool-definitions.ts";
import type { ToolOutput } from "../../transcript.ts";
import { runsVerify } from "../../verify-call.ts";
import type { Session } from "../session.ts";
import type { ToolHostProcess } from "./host-process.ts";
import { READING_TOOLS } from "./protocol.ts";

/** One turn's results must fit in a checkpoint and leave room in the context, however many calls it makes. */
const TURN_LIMITS = { textChars: 400_000, mediaChars: 6_000_000 };

export type ToolContext = HarnessContext & { session: Session; toolHost: ToolHostProcess };

const failure = (content: string): ToolOutput => ({ content, isError: true });

/**
 * Carries out the conversation's open calls in order, and returns the outcome if one of them ends the run.
 * Every call gets a result, even after an interruption, except a question, whose result is the answer, and a command
 * that waits for approval, which holds up the calls after it.
 */
export async function runOpenCalls(context: ToolContext): Promise<Outcome | null> {
  const { session, signal } = context;
  const used = { textChars: 0, mediaChars: 0 };
  let ending: Outcome | null = null;

  for (const call of session.conversation.openCalls) {
    const permission = permissionFor(call, context);
    if (permission.kind === "ask" && !ending && !signal.aborted)
      return { kind: "permission", command: permission.command };
    session.transcript.call(call);
    if (signal.aborted) {
      session.giveResult(call, failure(notices.notRun));
    } else if (permission.kind !== "allow") {
      session.giveResult(call, failure(permission.kind === "deny" ? permission.reason : notices.oneWaitAtATime));
    } else if (call.name === ASK_USER || call.name === REPORT_BLOCKED) {
      if (ending) session.giveResult(call, failure(notices.oneWaitAtATime));
      else ending = waitForPerson(call, session);
    } else if (used.textChars > TURN_LIMITS.textChars || used.mediaChars > TURN_LIMITS.mediaChars) {
      session.giveResult(call, failure(notices.turnIsFull));
    } else {
      const output = await carryOut(call, context);
      if (typeof output.content === "string") used.textChars += output.content.length;
      else used.mediaChars += JSON.stringify(output.content).length;
      session.giveResult(call, output);
    }
  }
  return ending;
}

/** A conversation keeps the tools that it began with, so each call is checked against the current profile. */
function permissionFor(call: ToolUseBlockParam, { session, limits, mcp }: ToolContext): Permission {
  const { name, input } = call;
  if (!session.conversation.setup.tools.some((tool) => tool.name === name))
    return { kind: "deny", reason: `There is no tool named ${name}.` };
  if (name.startsWith("mcp__") && !mcp.tools.some(({ fullName }) => fullName === name))
    return deny(`the profile no longer includes the tool ${name}.`);
  const permission = isBuiltInTool(name) ? limits.check(toolUseOf(name, input)) : ALLOW;
  return permission.kind === "ask" && session.isApproved(call) ? ALLOW : permission;
}

function waitForPerson(call: ToolUseBlockParam, session: Session): Outcome | null {
  const wait = readWait(call.name, call.input);
  if (typeof wait === "string") {
    session.giveResult(call, failure(wait));
    return null;
  }
  if (wait.kind === "blocked") session.giveResult(call, { content: notices.blocked, isError: false });
  return wait;
}

async function carryOut({ id, name, input }: ToolUseBlockParam, context: ToolContext): Promise<ToolOutput> {
  const { run, session, clone, toolHost, mcp } = context;
  const mcpTool = mcp.tools.find(({ fullName }) => fullName === name);
  if (mcpTool) {
    session.touchFiles();
    return outputOf(await mcpTool.call(input));
  }
  if (!isBuiltInTool(name)) {
    // Saved first, so that after a crash the call is made again under the same id and has its effect once.
    await session.checkpoint();
    return run.channel.callTool({ callId: id, name, input });
  }

  if (!READING_TOOLS.includes(name)) session.touchFiles();
  const inSandbox = async () => (await toolHost.call({ name, input })) ?? failure(notices.interrupted);
  return runsVerify(toolUseOf(name, input), run.spec.project.verifyCommand)
    ? clone.ignoringLeftovers(inSandbox)
    : inSandbox();
}

function outputOf({ text, images, isError }: McpResult): ToolOutput {
  if (images.length === 0 || isError) return { content: text, isError };
  const pictures = images.map(
    ({ mimeType, data }) => ({ type: "image", source: { type: "base64", media_type: mimeType, data } }) as const,
  );
  return { content: text.trim() === "" ? pictures : [{ type: "text", text }, ...pictures], isError };
}
