import { createHash } from "node:crypto";

const MAX_CYCLE_TURNS = 4;
const ROUNDS_TO_WARN = 3;
const ROUNDS_TO_STOP = 5;

/** A test runner's output differs from run to run only in these. */
const DURATIONS = /\b\d+(\.\d+)? ?(ms|s|seconds)\b|duration_ms:? [\d.]+/g;

/** Notices a turn, or a cycle of a few, that keeps coming back with the same calls and the same results. */
export class RepetitionWatch {
  #turns: string[] = [];

  observe(calls: unknown, results: unknown): "warn" | "stop" | null {
    const seen = JSON.stringify(calls) + JSON.stringify(results).replace(DURATIONS, "");
    const fingerprint = createHash("sha256").update(seen).digest("base64");
    this.#turns = [...this.#turns, fingerprint].slice(-MAX_CYCLE_TURNS * ROUNDS_TO_STOP);

    const rounds = Array.from({ length: MAX_CYCLE_TURNS }, (_, index) => this.#roundsOf(index + 1));
    if (rounds.some((count) => count >= ROUNDS_TO_STOP)) return "stop";
    return rounds.includes(ROUNDS_TO_WARN) ? "warn" : null;
  }

  /** After a person has spoken, the same call is a new decision. */
  forget(): void {
    this.#turns = [];
  }

  /** How many times the last `length` turns have come in a row, with a fraction for a round that has begun. */
  #roundsOf(length: number): number {
    const turns = this.#turns;
    const lastNew = turns.findLastIndex((turn, index) => turn !== turns[index - length]);
    return (turns.length - 1 - lastNew) / length + 1;
  }
}
