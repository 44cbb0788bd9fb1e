import type { ExecutionRow } from "../../tables/tasks.ts";
import type { Decision } from "../kernel/decision.ts";
import { fail, sendBack } from "../tasks/setbacks.ts";
import { complete } from "../tasks/transitions.ts";
import { approvalGate } from "./approval.ts";
import type { Gate, Objection } from "./gate.ts";
import { scopeGate } from "./scope.ts";
import { verifyGate } from "./verify.ts";

/** The gates, in the order in which a result meets them. `verify` merges what passes it, so it stays last. */
const gates: readonly Gate[] = [scopeGate, approvalGate, verifyGate];

/** Takes a result through the gates until one stops it. A result that passes them all has nothing left to merge. */
export function runGates(d: Decision, execution: ExecutionRow): void {
  for (const gate of gates) {
    const verdict = execution.passedGates.includes(gate.name) ? "passed" : gate.judge(d, execution);
    if (verdict === "waiting") return;
    if (verdict !== "passed") return stopResult(d, execution, verdict);
  }
  complete(d, execution);
}

/** Records that the person or run that a gate was waiting for has passed this result, and takes the result on. */
export function passGate(d: Decision, execution: ExecutionRow, gate: Gate): void {
  d.executions.update(execution, { passedGates: [...execution.passedGates, gate.name] });
  runGates(d, execution);
}

export function stopResult(d: Decision, execution: ExecutionRow, { problem, advice }: Objection): void {
  if (advice) sendBack(d, execution, problem, advice);
  else fail(d, execution, problem);
}
