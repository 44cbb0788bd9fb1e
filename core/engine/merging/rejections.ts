/** Sends a result back when it cannot be merged: it conflicts, or it fails a gate that the merge run checks. */
import type { Report } from "../../contracts/runner.ts";
import type { RunRow } from "../../tables/replicated.ts";
import { listOf } from "../../text.ts";
import type { Objection } from "../gates/gate.ts";
import { stopResult } from "../gates/index.ts";
import { scopeObjections } from "../gates/scope.ts";
import { verifyObjection } from "../gates/verify.ts";
import { type Decision, taskRef } from "../kernel/decision.ts";
import { shortReason } from "../tasks/setbacks.ts";
import { undecidedResults } from "./queue.ts";

type Rejection = Omit<Extract<Report, { type: "rejected" }>, "type">;

const conflictObjection = (files: string): Objection => ({
  problem: `The work conflicts with changes that reached the branch meanwhile, in: ${files}.`,
  advice:
    "Your work has been put on the branch's new tip. Resolve the conflicts so that both sides' intent survives, remove every marker, and check the result.",
});

const fileObjections = { ...scopeObjections, conflict: conflictObjection };

export function recordRejection(d: Decision, run: RunRow, { taskId, reason, files, log }: Rejection): void {
  const execution = undecidedResults(d, run).find(({ id }) => id === taskId);
  if (!execution) return;
  d.ledger.integrationCrashes = 0;
  const objection = reason === "verify" ? verifyObjection(log) : fileObjections[reason](listOf(files, 50));
  if (reason === "conflict") d.emit("merge:conflict", { ...taskRef(execution), files });
  else d.emit("merge:failed", { ...taskRef(execution), reason: shortReason(objection.problem) });
  d.executions.update(execution, {
    maybePushed: false,
    verify: reason === "verify" ? { passed: false, log } : undefined,
  });
  stopResult(d, execution, objection);
}
