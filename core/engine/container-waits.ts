/** A run whose container has yet to start keeps its place at no cost, and can say why it waits. */
import type { ContainerWait, Standing } from "../sandbox/lifecycle.ts";
import type { Decision } from "./decision.ts";
import { closeItem, openItem, postItem, subjects } from "./inbox.ts";
import { endRun } from "./run-reports.ts";
import { requireLeasedRun } from "./runs.ts";

type Watch = {
  runId: string;
  /** Null when the container has nothing to report. */
  wait: ContainerWait | null;
  /** The container is the one that verifies for this run, which is itself under way. */
  forCheck: boolean;
};

/** A Sandbox's question about its run. Throws if the lease is over. */
export function watchContainer(d: Decision, { runId, wait, forCheck }: Watch) {
  const { run, lease } = requireLeasedRun(d, runId);
  const answer = (standing: Standing) => ({
    standing,
    projectId: d.initiative.projectId,
    hasTask: run.taskId !== null,
  });
  const { maxDurationMs } = lease;
  if (maxDurationMs === null && run.status === "stopping") {
    endRun(d, run, { kind: "stopped" });
    return answer("over");
  }
  if (maxDurationMs === null && wait) d.setTimer("lease", runId, wait.holdMs);
  else if (maxDurationMs && forCheck && wait && run.status === "running")
    d.setTimer("run_deadline", runId, wait.holdMs + maxDurationMs);
  if (forCheck || wait) recordWait(d, runId, forCheck || maxDurationMs === null ? wait : null);
  return answer(maxDurationMs === null ? "unopened" : "opened");
}

/** The workspace has given the run to one of its own runners instead. */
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

export function closeContainerItem(d: Decision): void {
  if (!openItem(d, subjects.container)) return;
  const leases = d.store.lease.select(["containerWait"], {});
  if (!leases.some(({ containerWait }) => containerWait?.overdue)) closeItem(d, subjects.container);
}
