import type { Outcome } from "../core/contracts/runner.ts";
import { messageOf } from "../core/errors.ts";

/** Thrown from deep inside a run to end it with this outcome. */
export class OutcomeError extends Error {
  readonly outcome: Outcome;

  constructor(outcome: Outcome) {
    super("message" in outcome ? outcome.message : outcome.kind);
    this.name = "OutcomeError";
    this.outcome = outcome;
  }
}

export const outcomeOf = (error: unknown): Outcome =>
  error instanceof OutcomeError ? error.outcome : { kind: "crashed", message: messageOf(error) };

export function outcomeOrThrow(error: unknown): Outcome {
  if (error instanceof OutcomeError) return error.outcome;
  throw error;
}

export const taskFailure = (reason: Extract<Outcome, { kind: "failed" }>["reason"], message: string) =>
  new OutcomeError({ kind: "failed", reason, message });
