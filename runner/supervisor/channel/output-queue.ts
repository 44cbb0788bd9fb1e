import type { OutputEntry } from "../../../core/contracts/agent.ts";
import { MAX_ENTRY_CHARS } from "../../../core/limits.ts";
import { type Piece, sameBlock } from "./output-masker.ts";

const MAX_BATCH_ENTRIES = 500;
const MAX_BATCH_CHARS = 256_000;
const MAX_RUN_CHARS = 50_000_000;
const MAX_LABEL_CHARS = 200;
const TAIL_ENTRIES = 20;

const OVERFLOW_NOTE = "This run has written over 50 MB. From here on only the end of its output is kept.";

/** Output waiting to be sent. Joins adjacent pieces, splits long ones, and past a limit keeps only the last few. */
export class OutputQueue {
  #entries: OutputEntry[] = [];
  #waitingChars = 0;
  #runChars = 0;
  #tail: OutputEntry[] | undefined;

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  get isFull(): boolean {
    return this.#waitingChars >= MAX_BATCH_CHARS || this.#entries.length >= MAX_BATCH_ENTRIES;
  }

  add(piece: Piece): void {
    if (!this.#tail && this.#runChars >= MAX_RUN_CHARS) {
      this.#enqueue({ type: "note", block: "overflow", text: OVERFLOW_NOTE });
      this.#tail = [];
    }
    if (this.#tail) {
      append(this.#tail, piece);
      this.#tail = this.#tail.slice(-TAIL_ENTRIES);
    } else {
      this.#enqueue(piece);
    }
  }

  /** Queues the last entries of a run that passed the limit. Call it when the run ends. */
  releaseTail(): void {
    for (const entry of this.#tail?.splice(0) ?? []) this.#enqueue(entry);
  }

  takeBatch(): OutputEntry[] {
    let chars = 0;
    let count = 0;
    for (const entry of this.#entries) {
      if (count === MAX_BATCH_ENTRIES || chars >= MAX_BATCH_CHARS) break;
      chars += entry.text.length;
      count++;
    }
    this.#waitingChars -= chars;
    return this.#entries.splice(0, count);
  }

  #enqueue(piece: Piece): void {
    append(this.#entries, piece);
    this.#waitingChars += piece.text.length;
    this.#runChars += piece.text.length;
  }
}

function append(entries: OutputEntry[], piece: Piece): void {
  const labelled = {
    ...piece,
    block: piece.block.slice(0, MAX_LABEL_CHARS),
    tool: piece.tool?.slice(0, MAX_LABEL_CHARS),
  };
  let rest = piece.text;
  const last = entries.at(-1);
  if (last && sameBlock(last, labelled) && last.isError === piece.isError) {
    const fitting = cutAt(rest, MAX_ENTRY_CHARS - last.text.length);
    last.text += rest.slice(0, fitting);
    rest = rest.slice(fitting);
    if (rest === "") return;
  }
  do {
    const fitting = cutAt(rest, MAX_ENTRY_CHARS);
    entries.push({ ...labelled, text: rest.slice(0, fitting), timestamp: new Date().toISOString() });
    rest = rest.slice(fitting);
  } while (rest !== "");
}

/** Where to cut text to at most `maxChars` without splitting a surrogate pair. */
function cutAt(text: string, maxChars: number): number {
  return (text.codePointAt(maxChars - 1) ?? 0) > 0xffff ? maxChars - 1 : maxChars;
}
