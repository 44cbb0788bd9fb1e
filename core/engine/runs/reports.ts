/** A run's side of the conversation with its runner: the runner opens the job, sends heartbeats, and reports. */
import type { Directive, Outcome } from "../../contracts/runner.ts";
import { invalid } from "../../errors.ts";
import { inputsOf } from "../agents/agents.ts";
import { appendOutput, saveCheckpoint } from "../agents/checkpoints.ts";
import { bindProfile, type ProfileBinding } from "../agents/profiles.ts";
import type { Decision } from "../kernel/decision.ts";
import { closeContainerItem, closeRun, requireLeasedRun } from "../scheduling/leases.ts";
import { runKinds } from "./index.ts";
import type { StoredReport } from "./run-kind.ts";

/** Tells the gateways what a run's token may reach. */
export function describeRun(d: Decision, { runId }: { runId: string }) {
  const { run, lease } = requireLeasedRun(d, runId);
  const { projectId, branch } = d.initiative;
  return { kind: run.kind, action: lease.action, projectId, branch };
}

/** Hands a run its job. The run is ended after `maxDurationMs`, in case the runner hangs but keeps sending heartbeats. */
export function openRun(
  d: Decision,
  {
    runId,
    maxDurationMs,
    profile,
    settingsHash,
  }: { runId: string; maxDurationMs: number; profile?: ProfileBinding; settingsHash?: string },
) {
  const { run, lease } = requireLeasedRun(d, runId);
  if (profile && run.agentId) bindProfile(d, d.agents.require(run.agentId), profile);
  d.store.lease.update(runId, { maxDurationMs, settingsHash: settingsHash ?? null });
  d.setTimer("lease", runId, d.settings.leaseMs);
  if (!d.timer("run_deadline", runId)) d.setTimer("run_deadline", runId, maxDurationMs);
  const { id, name, goal, branch } = d.initiative;
  return { initiative: { id, name, goal, branch }, job: runKinds[run.kind].job(d, run, lease) };
}

export function heartbeat(d: Decision, { runId }: { runId: string }): Directive {
  const { run } = requireLeasedRun(d, runId);
  d.setTimer("lease", runId, d.settings.leaseMs);
  return { stop: run.status === "stopping", inputs: inputsOf(d, run.agentId) };
}

/** Whether this report has yet to be applied. Throws if the lease is over or an earlier report is missing. */
export function isNewReport(d: Decision, { runId, seq }: { runId: string; seq: number }): boolean {
  const { lastReportSeq } = requireLeasedRun(d, runId).lease;
  if (seq > lastReportSeq + 1) throw invalid(`Report ${seq} came before report ${lastReportSeq + 1}.`);
  return seq > lastReportSeq;
}

export function applyReport(
  d: Decision,
  { runId, seq, report }: { runId: string; seq: number; report: StoredReport },
): Directive {
  if (!isNewReport(d, { runId, seq })) return heartbeat(d, { runId });
  const { run, lease } = requireLeasedRun(d, runId);
  d.store.lease.update(runId, { lastReportSeq: seq });
  if (report.type === "ended") {
    endRun(d, runId, report.outcome);
    return { stop: true, inputs: [] };
  }
  if (report.type === "output") appendOutput(d, run, report);
  else if (report.type === "started") d.store.lease.update(runId, { baseSha: report.baseSha });
  else if (report.type === "checkpoint") saveCheckpoint(d, run, report);
  else if (!runKinds[run.kind].report?.(d, run, lease, report))
    throw invalid(`A run of the kind "${run.kind}" cannot send a "${report.type}" report.`);
  return heartbeat(d, { runId });
}

export function endRun(d: Decision, runId: string, outcome: Outcome, ending: string = outcome.kind): void {
  const run = d.runs.require(runId);
  const lease = d.store.lease.get(runId);
  if (!lease) return;
  // Whoever stopped a run has already decided what follows, so only its work is taken.
  const wasToldToStop = run.status === "stopping";
  const execution = d.executions.get(run.taskId);
  if (wasToldToStop && execution && outcome.kind === "result") d.executions.update(execution, { work: outcome.work });
  closeRun(d, run, ending);
  if (lease.containerWait) closeContainerItem(d);
  if (!wasToldToStop) runKinds[run.kind].end(d, run, lease, outcome);
}

/** Called when the workspace has learnt that a slot's runner is gone. */
export function loseSlot(
  d: Decision,
  { slotId, message = "Its runner was restarted." }: { slotId: string; message?: string },
): void {
  const [lease] = d.store.lease.find({ slotId });
  if (lease) endRun(d, lease.id, { kind: "crashed", message }, "lost");
}
