import type { TranscriptEntry } from "../../core/contracts/agent.ts";

const CHUNK_LINES = 40;
const CHUNK_CHARS = 4000;

/** Transcript entries joined into one block. The text is kept in chunks, each small enough to be one row on screen. */
export type Block = Omit<TranscriptEntry, "text"> & {
  chunks: string[];
  chars: number;
  result?: Block /** A prompt from before the agent said anything. */;
  isBrief: boolean;
};

/** Where the first chunk of this text ends; -1 if all of it fits. */
function chunkEnd(text: string): number {
  let end = 0;
  for (let lines = 0; lines < CHUNK_LINES; lines++) {
    const next = text.indexOf("\n", end) + 1;
    if (next === 0 && text.length <= CHUNK_CHARS) return -1;
    if (next === 0 || next > CHUNK_CHARS)
      return end || CHUNK_CHARS - Number(!text.slice(0, CHUNK_CHARS).isWellFormed());
    end = next;
  }
  return end < text.length ? end : -1;
}

function append(block: Block, text: string): void {
  block.chars += text.length;
  let rest = (block.chunks.pop() ?? "") + text;
  for (let end = chunkEnd(rest); end > 0; end = chunkEnd(rest)) {
    block.chunks.push(rest.slice(0, end));
    rest = rest.slice(end);
  }
  block.chunks.push(rest);
}

/** A transcript in reading order, with each tool's result under its call. */
export class Blocks {
  readonly list: Block[] = [];
  lastSeq = 0;
  readonly #calls = new Map<string, Block>();
  #last: Block | undefined;
  #hasReplied = false;

  add({ text, ...entry }: TranscriptEntry): void {
    this.lastSeq = entry.seq;
    if (this.#last?.type !== entry.type || this.#last.block !== entry.block) {
      this.#hasReplied ||= entry.type === "text" || entry.type === "tool_call";
      this.#last = { ...entry, chunks: [], chars: 0, isBrief: entry.type === "prompt" && !this.#hasReplied };
      const call = entry.type === "tool_result" && this.#calls.get(entry.block);
      if (call && !call.result) call.result = this.#last;
      else this.list.push(this.#last);
      if (entry.type === "tool_call") this.#calls.set(entry.block, this.#last);
    }
    append(this.#last, text);
  }
}
