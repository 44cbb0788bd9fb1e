import type { AgentJob, Outcome } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import type { TaskClone } from "../git/task-clone.ts";
import type { SecretMask } from "../mask.ts";
import type { Machine } from "../sandbox/machine.ts";
import type { Checkpoints } from "./checkpoints.ts";
import type { Limits } from "./limits.ts";
import type { McpTools } from "./mcp-tools.ts";
import type { Transcript } from "./transcript.ts";

/** The gateway reserves this much output from the budget for each call, so more would make parallel agents wait. */
export const MAX_REPLY_TOKENS = 32_000;

export const NO_SUMMARY = "The agent finished without a summary.";

/** What every harness is given. */
export type HarnessContext = {
  host: { machine: Machine; harnessFolder: string };
  run: RunContext<AgentJob>;
  /** The sandbox already makes read-only whatever the profile does not let the agent change. */
  clone: TaskClone;
  checkpoints: Checkpoints;
  limits: Limits;
  mcp: McpTools;
  transcript: Transcript;
  mask: SecretMask;
  /** Aborts, with an OutcomeError, when the run must end early. */
  signal: AbortSignal;
  /** Ends the run with this outcome, unless it is ending already. */
  interrupt(outcome: Outcome): void;
};

/** The part of a conversation that one run holds. It stores a checkpoint after each turn, and can resume from any. */
export interface HarnessRun {
  /** Takes turns until the agent finishes, and returns its summary. Every other ending is thrown as an OutcomeError. */
  converse(): Promise<string>;
  /** Ends its processes. May be called more than once, and while `converse` runs. */
  halt(): Promise<void>;
  /** Stores the conversation and the files as they stand, once it has halted. */
  save(): Promise<void>;
}

/** Starts the job's conversation, or picks it up from `job.conversation`. */
export type Harness = (context: HarnessContext) => Promise<HarnessRun>;
