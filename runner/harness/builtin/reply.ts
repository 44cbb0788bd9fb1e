import type { ContentBlock, ContentBlockParam, Message } from "@anthropic-ai/sdk/resources/messages";
import { taskFailure } from "../../outcome-error.ts";
import { NO_SUMMARY } from "../harness.ts";
import { notices } from "../prompts/notices.ts";
import { callsIn } from "./conversation.ts";
import type { Session } from "./session.ts";

/** Adds a reply to the conversation, with whatever its stop reason calls for, so that the API accepts what follows. */
export function takeReply(message: Message, session: Session): void {
  const { stop_reason: reason, stop_details: details, usage } = message;
  if (reason === "refusal") {
    // The reply is left out of the history, where it would cause more refusals.
    const why = details?.explanation ?? details?.category;
    const text = `The model refused to continue${why ? `: ${why}` : "."}`;
    throw taskFailure("refusal", text);
  }

  const isCut = reason === "max_tokens" || reason === "model_context_window_exceeded";
  const isFinal = reason === "end_turn" || reason === "stop_sequence";
  const content = replayable(message.content);
  if (content.length === 0 && isFinal) {
    const last = session.conversation.entries.at(-1);
    const wasAsked = last?.type === "text" && last.text === notices.emptyReply;
    if (wasAsked) content.push({ type: "text", text: NO_SUMMARY });
    else session.tell("notice", notices.emptyReply);
  }
  if (content.length > 0) {
    const cached = (usage.cache_read_input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0);
    const contextTokens = usage.input_tokens + cached + usage.output_tokens;
    session.conversation.add({ type: "reply", content, contextTokens });
  }

  // If the reply was cut, its last tool call is incomplete even when its JSON parses, and must not be run.
  const last = content.at(-1);
  if (isCut && last?.type === "tool_use" && message.content.at(-1)?.type === "tool_use") {
    session.transcript.call(last);
    session.giveResult(last, { content: notices.truncatedCall, isError: true });
  } else if (isCut) {
    session.tell("notice", notices.truncatedReply);
  } else if (!isFinal && callsIn(content).length === 0) {
    session.tell("notice", notices.carryOn);
  }
}

/**
 * Drops what the API refuses in a history: blank text, and thinking at the end of a message. If dropping blank text
 * invalidates the thinking block after it, the gateway has the API drop that block.
 */
function replayable(blocks: ContentBlock[]): ContentBlockParam[] {
  const kept = blocks.flatMap((block): ContentBlockParam[] => {
    if (block.type === "text") return block.text.trim() === "" ? [] : [{ type: "text", text: block.text }];
    if (block.type === "tool_use") return [{ type: "tool_use", id: block.id, name: block.name, input: block.input }];
    return block.type === "thinking" || block.type === "redacted_thinking" ? [block] : [];
  });
  return kept.slice(0, kept.findLastIndex((block) => block.type === "text" || block.type === "tool_use") + 1);
}
