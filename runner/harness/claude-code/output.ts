import type {
  ContentBlockParam,
  RawMessageStreamEvent,
  ToolResultBlockParam,
} from "@anthropic-ai/sdk/resources/messages";
import type { Workplace } from "../harness.ts";
import type { SdkMessage } from "./sdk.ts";
import { transcriptName } from "./tools.ts";

/** Turns Claude Code's messages into the transcript. */
export class Output {
  readonly #workplace: Workplace;
  readonly #toolNames = new Map<string, string>();
  #block = "";
  #streamedId: string | undefined;

  constructor(workplace: Workplace) {
    this.#workplace = workplace;
  }

  show(message: SdkMessage): void {
    if (message.type === "stream_event" && !message.parent_tool_use_id) this.#stream(message.event);
    if (message.type === "system" && message.subtype === "compact_boundary") {
      this.#workplace.transcript.note("The conversation is long, so the agent writes notes and goes on from them.");
    }
    if (message.type !== "assistant" && message.type !== "user") return;
    const { id, content } = message.message;
    const isUnseenReply = message.type === "assistant" && id !== this.#streamedId;
    for (const block of Array.isArray(content) ? content : []) this.#showBlock(block, isUnseenReply);
  }

  #stream(event: RawMessageStreamEvent): void {
    const { transcript } = this.#workplace;
    if (event.type === "message_start") this.#streamedId = event.message.id;
    if (event.type === "content_block_start") this.#block = transcript.newBlock();
    if (event.type !== "content_block_delta") return;
    if (event.delta.type === "text_delta") transcript.stream("text", this.#block, event.delta.text);
    if (event.delta.type === "thinking_delta") transcript.stream("thinking", this.#block, event.delta.thinking);
  }

  #showBlock(block: ContentBlockParam, isUnseenReply: boolean): void {
    const { transcript, mask } = this.#workplace;
    if (block.type === "text" && isUnseenReply) transcript.stream("text", transcript.newBlock(), block.text);
    if (block.type === "tool_use") {
      this.#toolNames.set(block.id, transcriptName(block.name));
      transcript.call({ ...block, name: transcriptName(block.name) });
    }
    if (block.type === "tool_result") {
      const call = { id: block.tool_use_id, name: this.#toolNames.get(block.tool_use_id) ?? "tool" };
      transcript.result(call, { content: mask.applyToOutput(textOf(block)), isError: block.is_error === true });
    }
  }
}

const textOf = ({ content = "" }: ToolResultBlockParam) =>
  typeof content === "string"
    ? content
    : content.map((part) => (part.type === "text" ? part.text : `[${part.type}]`)).join("\n");
