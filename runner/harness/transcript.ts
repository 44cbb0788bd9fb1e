import type { RunChannel } from "../context.ts";
import type { ToolOutput } from "./builtin/tools/protocol.ts";

type Call = { id: string; name: string; input?: unknown };

/** What people see of an agent's work, in one format for every harness. Writes need no waiting: each turn's checkpoint drains them. */
export class Transcript {
  readonly #channel: RunChannel;
  readonly #runId: string;
  #blocks = 0;

  constructor(channel: RunChannel, runId: string) {
    this.#channel = channel;
    this.#runId = runId;
  }

  /** Unique among all of an agent's runs, whose output is read as one transcript. */
  newBlock(): string {
    return `${this.#runId}:${++this.#blocks}`;
  }

  stream(type: "text" | "thinking", block: string, text: string): void {
    void this.#channel.write({ type, block, text });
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
    const text =
      typeof content === "string"
        ? content
        : content.map((block) => (block.type === "text" ? block.text : `[${block.type}]`)).join("\n");
    void this.#channel.write({ type: "tool_result", block: id, tool: name, text, isError });
  }
}
