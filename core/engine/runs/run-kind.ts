import type { AgentJob, Outcome, Report, RunSpec } from "../../contracts/runner.ts";
import type { LeaseRow } from "../../tables/initiative-object.ts";
import type { AgentRow, RunRow } from "../../tables/replicated.ts";
import type { StoredCheckpoint, StoredOutput } from "../agents/checkpoints.ts";
import type { Decision } from "../kernel/decision.ts";

/** An agent's job as the engine knows it. The Worker adds the profile and the models' limits, which are in D1. */
export type EngineAgentJob = Omit<AgentJob, "model" | "smallModel" | "profile"> & {
  modelId: string;
  harness: AgentRow["harness"];
  beganWithProfileId: string | null;
};

type Job = Exclude<RunSpec["job"], AgentJob> | EngineAgentJob;

/** A report whose bulk has been put in R2 and replaced by a reference. */
export type StoredReport = Exclude<Report, { type: "output" | "checkpoint" }> | StoredOutput | StoredCheckpoint;

/** What a run of one kind is told to do, and what its reports mean. */
export type RunKind = {
  job(d: Decision, run: RunRow, lease: LeaseRow): Job;
  /** Handles the reports that only this kind of run sends. Returns false for a report that is not one of them. */
  report?(d: Decision, run: RunRow, lease: LeaseRow, report: StoredReport): boolean;
  /** Decides what follows from the run's ending. The run has been closed by now. */
  end(d: Decision, run: RunRow, lease: LeaseRow, outcome: Outcome): void;
};
