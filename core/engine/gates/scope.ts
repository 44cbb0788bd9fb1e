import { taskOf } from "../kernel/queries.ts";
import type { Gate } from "./gate.ts";

/** A result changes what it should, and nothing that it must not. */
export const scopeGate: Gate = {
  name: "scope",
  judge(d, execution) {
    if (execution.work || taskOf(d, execution).category !== "execute") return "passed";
    const problem = "The task changed no files, and an `execute` task must.";
    // A command would only do the same again.
    if (!execution.agentId) return { problem: `${problem} If that is as it should be, mark it complete.` };
    return { problem, advice: "Make the change. If there is truly nothing to change, say why with report_blocked." };
  },
};

/** The engine never sees a result's files, so a runner makes these checks of the gate and reports what it found. */
export const scopeObjections = {
  paths: (problem: string) => ({ problem, advice: "Undo those changes, then finish again." }),
  markers: (files: string) => ({
    problem: `The work adds conflict markers, in: ${files}.`,
    advice: "Finish the resolution and remove every marker.",
  }),
  secret: (files: string) => ({
    problem: `The work holds one of the project's secrets, in: ${files}.`,
    advice: "Remove the value, and read it from its environment variable instead.",
  }),
};
