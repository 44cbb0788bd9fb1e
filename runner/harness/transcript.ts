import type { RawMessageStreamEvent, ToolResultBlockParam } from "@anthropic-ai/sdk/resources/messages";
import type { RunChannel } from "../context.ts";

export type ToolOutput = { content: NonNullable<ToolResultBlockParam["content"]>; isError: boolean };

export const textOfResult = (content: ToolOutput["content"]) =>
  typeof content === "string"
    ? content
    : content.map((block) => (block.type === "text" ? block.text : `[${block.type}]`)).join("\n");

type Call = { id: string; name: string; input?: unknown };

/** What people see of an agent's work, on any harness. Writes are not awaited: each checkpoint flushes them. */
export class Transcript {
  readonly #channel: RunChannel;
  readonly #runId: string;
  #blocks = 0;
  #streamedBlock = "";

  constructor(channel: RunChannel, runId: string) {
    this.#channel = channel;
    this.#runId = runId;
  }

  /** A new block id. It is unique across an agent's runs, whose output is shown as one transcript. */
  newBlock(): string {
    return `${this.#runId}:${++this.#blocks}`;
  }

  stream(type: "text" | "thinking", block: string, text: string): void {
    void this.#channel.write({ type, block, text });
  }

  /** Shows the text and the thinking of a Messages API reply as they arrive. */
  streamEvent(event: RawMessageStreamEvent): void {
    if (event.type === "content_block_start") this.#streamedBlock = this.newBlock();
    if (event.type !== "content_block_delta") return;
    if (event.delta.type === "text_delta") this.stream("text", this.#streamedBlock, event.delta.text);
    if (event.delta.type === "thinking_delta") this.stream("thinking", this.#streamedBlock, event.delta.thinking);
  }

  prompt(text: string): void {
    void this.#channel.write({ type: "prompt", block: this.newBlock(), text });
  }

  note(text: string): void {
    void this.#channel.write({ type: "note", block: this.newBlock(), text });
  }

  call({ id, name, input = {} }: Call): void {
    void this.#channel.write({ type: "tool_call", block: id, tool: name, text: JSON.stringify(input) });
  }

  result({ id, name }: Call, { content, isError }: ToolOutput): void {
    void this.#channel.write({ type: "tool_result", block: id, tool: name, text: textOfResult(content), isError });
  }
}
