import type { AgentJob, Outcome } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import type { TaskClone } from "../git/task-clone.ts";
import type { SecretMask } from "../mask.ts";
import type { Machine } from "../sandbox/machine.ts";
import type { Limits } from "./limits.ts";
import type { McpTools } from "./mcp-tools.ts";
import type { Transcript } from "./transcript.ts";

/** The gateway reserves this much output against the budget for every call, so more would leave parallel agents waiting. */
export const MAX_REPLY_TOKENS = 32_000;

export const NO_SUMMARY = "The agent finished without a summary.";

/** What every harness is given. */
export type HarnessContext = {
  host: { machine: Machine; harnessFolder: string };
  run: RunContext<AgentJob>;
  /** Programs started in it already see read-only what the profile does not let them change. */
  clone: TaskClone;
  limits: Limits;
  mcp: McpTools;
  transcript: Transcript;
  mask: SecretMask;
  /** Aborts, with an OutcomeError, when the run must end early. */
  signal: AbortSignal;
  /** Ends the run with this outcome, unless it is ending already. */
  interrupt(outcome: Outcome): void;
};

/** One run's stretch of a conversation. It stores a checkpoint after every turn, and can begin from any of them. */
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
