import type { Outcome } from "../core/contracts/runner.ts";

/** Thrown from deep inside a run to end it with this outcome. */
export class OutcomeError extends Error {
  readonly outcome: Outcome;

  constructor(outcome: Outcome) {
    super("message" in outcome ? outcome.message : outcome.kind);
    this.name = "OutcomeError";
    this.outcome = outcome;
  }
}
