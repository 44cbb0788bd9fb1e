/** A container can take minutes to start. Its run keeps its lease meanwhile, and the task can say why it waits. */
import type { ContainerWait, WorkState } from "../../sandbox/lifecycle.ts";
import { postItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { closeContainerItem, closeRun, requireLeasedRun } from "./leases.ts";

type ContainerStatus = {
  runId: string;
  /** Why the container has not started yet, or null if nothing is delaying it. */
  wait: ContainerWait | null;
  /** True for the second container that a run which is already under way asks for, to run the verify command in. */
  forCheck: boolean;
};

/**
 * Called by a Sandbox object while it starts a run's container. Extends the run's lease or deadline for as long as the
 * start is delayed, so that the delay does not count as a crash or a timeout. Throws if the lease has already ended.
 */
export function watchContainer(d: Decision, { runId, wait, forCheck }: ContainerStatus) {
  const { run, lease } = requireLeasedRun(d, runId);
  const answer = (workState: WorkState) => ({
    workState,
    projectId: d.initiative.projectId,
    hasTask: run.taskId !== null,
  });
  // The runner inside the container sets `maxDurationMs` when it fetches its job.
  const { maxDurationMs } = lease;
  if (maxDurationMs === null && run.status === "stopping") {
    closeRun(d, run, "stopped");
    closeContainerItem(d);
    return answer("over");
  }
  if (maxDurationMs === null && wait) d.setTimer("lease", runId, wait.holdMs);
  else if (maxDurationMs && forCheck && wait && run.status === "running")
    d.setTimer("run_deadline", runId, wait.holdMs + maxDurationMs);
  if (forCheck || wait) recordWait(d, runId, forCheck || maxDurationMs === null ? wait : null);
  return answer(maxDurationMs === null ? "unopened" : "opened");
}

/** Called when the workspace has stopped waiting for a container, and has given the run to a connected runner. */
export function leaveContainer(d: Decision, { runId, runnerName }: { runId: string; runnerName: string }): void {
  d.runs.update(requireLeasedRun(d, runId).run, { runnerName });
  recordWait(d, runId, null);
}

function recordWait(d: Decision, runId: string, wait: ContainerWait | null): void {
  const known = d.store.lease.get(runId)?.containerWait;
  if (known?.note === wait?.note && known?.overdue === wait?.overdue) return;
  d.store.lease.update(runId, { containerWait: wait && { note: wait.note, overdue: wait.overdue } });
  if (!wait?.overdue) return closeContainerItem(d);
  postItem(d, {
    subject: subjects.container,
    type: "error",
    topic: "runner",
    title: "Work is waiting for a container",
    body: `${wait.note}\n\nNo task is blamed, and the wait uses up none of its tries. A machine added with \`cw runner\` takes the work over, unless the workspace is set to containers only.`,
    options: [],
  });
}
