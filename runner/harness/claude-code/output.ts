import type { ContentBlockParam, RawMessageStreamEvent } from "@anthropic-ai/sdk/resources/messages";
import type { HarnessContext } from "../harness.ts";
import { textOfResult } from "../transcript.ts";
import type { SdkMessage } from "./sdk.ts";
import { transcriptName } from "./tools.ts";

/** Turns Claude Code's messages into the transcript. */
export class Output {
  readonly #context: HarnessContext;
  readonly #toolNames = new Map<string, string>();
  #streamedId: string | undefined;

  constructor(context: HarnessContext) {
    this.#context = context;
  }

  show(message: SdkMessage): void {
    if (message.type === "stream_event" && !message.parent_tool_use_id) this.#stream(message.event);
    if (message.type === "system" && message.subtype === "compact_boundary") {
      this.#context.transcript.note("The conversation is long, so the agent writes notes and goes on from them.");
    }
    if (message.type !== "assistant" && message.type !== "user") return;
    const { id, content } = message.message;
    const isUnseenReply = message.type === "assistant" && id !== this.#streamedId;
    for (const block of Array.isArray(content) ? content : []) this.#showBlock(block, isUnseenReply);
  }

  #stream(event: RawMessageStreamEvent): void {
    if (event.type === "message_start") this.#streamedId = event.message.id;
    this.#context.transcript.streamEvent(event);
  }

  #showBlock(block: ContentBlockParam, isUnseenReply: boolean): void {
    const { transcript, mask } = this.#context;
    if (block.type === "text" && isUnseenReply) transcript.stream("text", transcript.newBlock(), block.text);
    if (block.type === "tool_use") {
      this.#toolNames.set(block.id, transcriptName(block.name));
      transcript.call({ ...block, name: transcriptName(block.name) });
    }
    if (block.type === "tool_result") {
      const call = { id: block.tool_use_id, name: this.#toolNames.get(block.tool_use_id) ?? "tool" };
      const content = mask.applyToOutput(textOfResult(block.content ?? ""));
      transcript.result(call, { content, isError: block.is_error === true });
    }
  }
}
