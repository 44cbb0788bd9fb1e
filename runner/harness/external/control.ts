import type { Outcome } from "../../../core/contracts/runner.ts";
import type { HarnessContext } from "../harness.ts";
import type { Permission, ToolUse } from "../limits.ts";
import type { Journal, Wait } from "./journal.ts";

/** The points at which the runner steers an external agent, whose own loop it cannot see into. */
export interface AgentControl<Own = unknown> {
  readonly context: HarnessContext;
  readonly journal: Journal<Own>;
  /** Stores a checkpoint and applies the turn limit. Returns false if the agent must not take the turn. */
  beforeTurn(answeredCallIds: string[]): Promise<boolean>;
  /** Returns why the agent may not use a tool now, or null if it may. */
  denialOf(use?: ToolUse | Permission): string | null;
  /** Ends the run once this turn is over, so that a person can answer. */
  waitFor(ending: Wait | Extract<Outcome, { kind: "blocked" }>): void;
}
