import type { Message } from "@anthropic-ai/sdk/resources/messages";
import { OutcomeError, taskFailure } from "../../outcome-error.ts";
import { stepLimitReached } from "../limits.ts";
import { UnsavedFilesWarning } from "../prompts/file-notices.ts";
import { notices } from "../prompts/notices.ts";
import { compact, needsCompaction } from "./compaction.ts";
import { callsIn, textIn } from "./conversation.ts";
import { ContextOverflowError, type Model, RequestRefusedError } from "./model.ts";
import { RepetitionWatch } from "./repetition.ts";
import { takeReply } from "./reply.ts";
import { promptOf } from "./request.ts";
import type { Session } from "./session.ts";
import { runOpenCalls, type ToolContext } from "./tools/calls.ts";

type LoopContext = ToolContext & { model: Model; smallModel: Model | null };

/** Takes turns until the agent finishes, and returns its summary. Every other ending is thrown as an OutcomeError. */
export async function converse(context: LoopContext): Promise<string> {
  const { session, signal } = context;
  const { conversation } = session;
  const { maxTurns, model } = context.run.spec.job;
  const repetition = new RepetitionWatch();
  const unsavedFiles = new UnsavedFilesWarning(context.clone);
  let overflowed = false;

  // An earlier run may have ended on a question, or in the middle of a turn.
  await finishTurn(context);
  for (;;) {
    signal.throwIfAborted();
    if (session.readInputs()) repetition.forget();
    const warning = unsavedFiles.take({ isFinishing: conversation.summary !== null });
    if (warning) session.tell("notice", warning);
    if (conversation.summary !== null) return conversation.summary;
    if (context.checkpoints.turns >= maxTurns) throw new OutcomeError(stepLimitReached(maxTurns));

    if (overflowed || needsCompaction(conversation, model.contextTokens)) {
      session.transcript.note("The conversation is long, so the agent writes notes and goes on from them.");
      await compact(conversation, context.model, context.smallModel);
      context.checkpoints.turns++;
      overflowed = false;
    } else {
      overflowed = (await takeTurn(context, repetition)) === "overflow";
    }
    await session.checkpoint();
  }
}

async function takeTurn(context: LoopContext, repetition: RepetitionWatch): Promise<"overflow" | "taken"> {
  const { session, model } = context;
  const { conversation } = session;
  const message = await model.reply(promptOf(conversation.setup, conversation.entries)).catch((error) => {
    if (error instanceof ContextOverflowError && conversation.replies.length > 0) return "overflow" as const;
    if (error instanceof RequestRefusedError && withdrawMedia(session, error)) return "taken" as const;
    throw error;
  });
  if (typeof message === "string") return message;

  context.checkpoints.turns++;
  takeReply(message, session);
  await finishTurn(context);

  if (conversation.summary === null) checkForRepetition(message, session, repetition);
  const isFull = message.stop_reason === "model_context_window_exceeded";
  return isFull && conversation.replies.length > 0 ? "overflow" : "taken";
}

async function finishTurn(context: LoopContext): Promise<void> {
  const ending = await runOpenCalls(context);
  context.signal.throwIfAborted();
  if (ending) throw new OutcomeError(ending);
}

function checkForRepetition({ content }: Message, session: Session, repetition: RepetitionWatch): void {
  const calls = callsIn(content).map(({ name, input }) => [name, input]);
  const results = session.conversation.unreadResults.map((result) => result.content);
  const verdict = repetition.observe(calls.length > 0 ? calls : textIn(content), results);
  if (verdict === "stop")
    throw taskFailure("repeating", "The agent kept repeating the same steps with the same results.");
  if (verdict === "warn") session.tell("notice", notices.repeating);
}

/** An image that the API cannot read would otherwise end this conversation for good. */
function withdrawMedia(session: Session, error: Error): boolean {
  const { unreadResults, replies } = session.conversation;
  const results = new Map(unreadResults.map((result) => [result.tool_use_id, result.content]));
  const calls = callsIn(replies.at(-1)?.content ?? []).filter(({ id }) => Array.isArray(results.get(id)));
  for (const call of calls) session.giveResult(call, { content: error.message, isError: true });
  return calls.length > 0;
}
