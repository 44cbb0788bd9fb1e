import { taskRef } from "../kernel/decision.ts";
import { setStatus } from "../tasks/transitions.ts";
import type { Gate, Objection } from "./gate.ts";

/** The verify command passes with the result merged. The merge queue runs it, and pushes what passes. */
export const verifyGate: Gate = {
  name: "verify",
  judge(d, execution) {
    if (!execution.work) return "passed";
    setStatus(d, execution, "merging");
    d.emit("task:merging", taskRef(execution));
    return "waiting";
  },
};

export const verifyObjection = (log: string): Objection => ({
  problem: `The verify command failed with this work merged. The end of its log:\n\n${log}`,
  advice: "Your work has been put on the branch's new tip. Find the cause and fix it; do not weaken the checks.",
});
