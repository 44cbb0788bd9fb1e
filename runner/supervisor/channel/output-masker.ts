import type { OutputEntry } from "../../../core/contracts/agent.ts";
import type { SecretMask } from "../../mask.ts";

export type Piece = Omit<OutputEntry, "timestamp">;

/** These arrive in pieces, which may split a secret. Entries of other types arrive whole. */
const STREAMED_TYPES: readonly Piece["type"][] = ["text", "thinking", "output"];

export const sameBlock = (a: Piece, b: Piece) => a.type === b.type && a.block === b.block;

/** Masks streamed output, holding back an ending that the next piece could turn into a secret. */
export class OutputMasker {
  readonly #mask: SecretMask;
  #held: Piece[] = [];

  constructor(mask: SecretMask) {
    this.#mask = mask;
  }

  /** The pieces that are now safe to show. */
  take(piece: Piece): Piece[] {
    // A model's block is finished once another starts. Processes write side by side, so theirs stay open.
    const finished = this.#release((held) => held.type !== "output" && !sameBlock(held, piece));
    if (!STREAMED_TYPES.includes(piece.type)) return [...finished, this.#masked(piece)];

    const earlier = this.#held.find((held) => sameBlock(held, piece));
    const { safe, held } = this.#mask.split((earlier?.text ?? "") + piece.text);
    this.#held = this.#held.filter((other) => other !== earlier);
    if (held) this.#held.push({ ...piece, text: held });
    return safe ? [...finished, { ...piece, text: safe }] : finished;
  }

  /** What is still held, once nothing more will follow it. */
  finish(): Piece[] {
    return this.#release(() => true);
  }

  #release(isFinished: (held: Piece) => boolean): Piece[] {
    const finished = this.#held.filter(isFinished);
    this.#held = this.#held.filter((held) => !finished.includes(held));
    return finished.map((held) => this.#masked(held));
  }

  #masked(piece: Piece): Piece {
    return { ...piece, text: this.#mask.apply(piece.text) };
  }
}
