import type { ExecutionRow } from "../../tables/tasks.ts";
import type { Decision } from "../kernel/decision.ts";

/** Why a result is stopped. With `advice` it goes back to be reworked, which uses an attempt; without, the task fails. */
export type Objection = { problem: string; advice?: string };

/** A check that a result must pass before it is merged. */
export type Gate = {
  name: string;
  /**
   * Judges the execution's present result. `waiting` means that the gate has asked a person or a run, and has put the
   * execution in the status in which it waits for them. `passGate` then sends the result on.
   */
  judge(d: Decision, execution: ExecutionRow): "passed" | "waiting" | Objection;
};
