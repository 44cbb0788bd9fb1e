import type { ToolUseBlockParam } from "@anthropic-ai/sdk/resources/messages";
import { z } from "zod";
import type { AgentJob, Outcome } from "../../../core/contracts/runner.ts";
import type { RunContext } from "../../context.ts";
import type { TaskClone } from "../../task-clone.ts";
import { notices } from "../prompts/notices.ts";
import type { Session } from "../session.ts";
import { ASK_USER, blockedSchema, questionSchema, REPORT_BLOCKED } from "./definitions.ts";
import type { ToolHostProcess } from "./host-process.ts";
import { CHANGING_TOOLS, READING_TOOLS, type ToolOutput } from "./protocol.ts";
import { isVerifyCall } from "./verify-call.ts";

/** One turn's results must fit in a checkpoint and leave room in the context, however many calls it makes. */
const TURN_LIMITS = { textChars: 400_000, mediaChars: 6_000_000 };

export type ToolContext = {
  run: RunContext<AgentJob>;
  session: Session;
  clone: TaskClone;
  toolHost: ToolHostProcess;
  signal: AbortSignal;
};

const failure = (content: string): ToolOutput => ({ content, isError: true });

/**
 * Carries out the conversation's open calls in order, and returns the outcome if one of them ends the run.
 * Every call gets a result, even after an interruption, except a question: its result is the answer.
 */
export async function runOpenCalls(context: ToolContext): Promise<Outcome | null> {
  const { session, signal } = context;
  const used = { textChars: 0, mediaChars: 0 };
  let ending: Outcome | null = null;

  for (const call of session.conversation.openCalls) {
    session.transcript.call(call);
    if (signal.aborted) {
      session.giveResult(call, failure(notices.notRun));
    } else if (!session.conversation.setup.tools.some(({ name }) => name === call.name)) {
      session.giveResult(call, failure(`There is no tool named ${call.name}.`));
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

function waitForPerson(call: ToolUseBlockParam, session: Session): Outcome | null {
  const given = Object.fromEntries(Object.entries(call.input ?? {}).filter(([, value]) => value !== null));
  const { data, error } = (call.name === ASK_USER ? questionSchema : blockedSchema).safeParse(given);
  if (error) {
    session.giveResult(call, failure(z.prettifyError(error)));
    return null;
  }
  if ("question" in data) return { kind: "question", question: data.question, options: data.options ?? [] };
  session.giveResult(call, { content: notices.blocked, isError: false });
  return { kind: "blocked", reason: data.reason };
}

async function carryOut(call: ToolUseBlockParam, context: ToolContext): Promise<ToolOutput> {
  const { run, session, clone, toolHost } = context;
  const { id, name, input } = call;
  if (!READING_TOOLS.includes(name) && !CHANGING_TOOLS.includes(name)) {
    // Saved first, so that after a crash the call is made again under the same id and has its effect once.
    await session.checkpoint();
    return run.channel.callTool({ callId: id, name, input });
  }

  if (CHANGING_TOOLS.includes(name)) session.touchFiles();
  const inSandbox = async () => (await toolHost.call({ name, input })) ?? failure(notices.interrupted);
  return runsVerify(call, run.spec.project.verifyCommand) ? clone.ignoringLeftovers(inSandbox) : inSandbox();
}

function runsVerify({ name, input }: ToolUseBlockParam, verifyCommand: string | null): boolean {
  const command = z.object({ command: z.string() }).safeParse(input).data?.command;
  return name === "bash" && !!verifyCommand && !!command && isVerifyCall(command, verifyCommand);
}
