import type { Directive, Outcome, Report } from "../contracts/runner.ts";
import { invalid } from "../errors.ts";
import type { RunRow } from "../tables/replicated.ts";
import { inputsOf, turnsLeft } from "./agents.ts";
import type { Decision } from "./decision.ts";
import { endIntegration, recordLanding, recordRejection } from "./merge-queue.ts";
import { endPlannerRun } from "./planner.ts";
import { endPreview, markPreviewServing } from "./previews.ts";
import { closeRun, requireLeasedRun } from "./runs.ts";
import { endTaskRun } from "./task-outcomes.ts";

export type StoredOutput = { type: "output"; chunk: string; entryCount: number; gist?: string };

type Checkpoint = Omit<Extract<Report, { type: "checkpoint" }>, "entries" | "output"> & {
  conversation: string | null;
  output?: StoredOutput;
};

/** A report whose bulk has been put in R2 and replaced by a reference. */
export type StoredReport = Exclude<Report, { type: "output" | "checkpoint" }> | StoredOutput | Checkpoint;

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
    endRun(d, run, report.outcome);
    return { stop: true, inputs: [] };
  }
  if (report.type === "output") appendOutput(d, run, report);
  else if (report.type === "started") d.store.lease.update(runId, { baseSha: report.baseSha });
  else if (report.type === "checkpoint") saveCheckpoint(d, run, report);
  else if (report.type === "serving") markPreviewServing(d, runId, report.port);
  else if (!lease.action) throw invalid("Only an integration run reports on merges.");
  else {
    if (report.type === "landed") recordLanding(d, run, lease.action, report);
    else recordRejection(d, run, report);
    // Splitting a batch takes many verifications; the deadline is for going without progress.
    if (lease.maxDurationMs) d.setTimer("run_deadline", runId, lease.maxDurationMs);
  }
  return heartbeat(d, { runId });
}

export function endRun(d: Decision, run: RunRow, outcome: Outcome, ending: string = outcome.kind): void {
  const action = d.store.lease.get(run.id)?.action;
  const wasToldToStop = run.status === "stopping";
  const task = d.tasks.get(run.taskId);
  closeRun(d, run, ending);
  if (action) endIntegration(d, run, action, outcome);
  else if (run.kind === "preview") endPreview(d, run.id, outcome);
  else if (wasToldToStop) {
    // Whoever stopped it has decided about the task. Only the work is taken.
    if (task && outcome.kind === "result") d.tasks.update(task, { work: outcome.work });
  } else if (task) endTaskRun(d, run, task, outcome);
  else if (run.agentId) endPlannerRun(d, d.agents.require(run.agentId), outcome);
}

/** The workspace has learnt that the slot's runner is gone. */
export function loseSlot(
  d: Decision,
  { slotId, message = "Its runner was restarted." }: { slotId: string; message?: string },
): void {
  const [lease] = d.store.lease.find({ slotId });
  if (lease) endRun(d, d.runs.require(lease.id), { kind: "crashed", message }, "lost");
}

export const streamOf = (run: Pick<RunRow, "id" | "agentId">) => run.agentId ?? run.id;

export function lastOutputSeq(store: Decision["store"], streamId: string): number {
  return store.outputChunk.find({ streamId }, { orderBy: ["lastSeq"], descending: true, limit: 1 })[0]?.lastSeq ?? 0;
}

function appendOutput(d: Decision, run: RunRow, { chunk, entryCount, gist }: StoredOutput): void {
  const streamId = streamOf(run);
  const last = lastOutputSeq(d.store, streamId);
  d.store.outputChunk.put({ id: chunk, streamId, firstSeq: last + 1, lastSeq: last + entryCount, gist: gist ?? null });
}

function saveCheckpoint(d: Decision, run: RunRow, checkpoint: Checkpoint): void {
  if (checkpoint.output) appendOutput(d, run, checkpoint.output);
  const task = d.tasks.get(run.taskId);
  if (task) d.tasks.update(task, { work: checkpoint.work });
  const agent = d.agents.get(run.agentId);
  if (!agent) return;
  for (const id of checkpoint.consumed) d.store.agentInput.delete({ id, agentId: agent.id });
  d.agents.update(agent, { turns: agent.turns + checkpoint.turns });
  if (task && checkpoint.turns > 0 && turnsLeft(d, agent) > 0) d.tasks.update(task, { crashes: 0 });
  if (!checkpoint.conversation) return;
  const [last] = d.store.checkpoint.find({ agentId: agent.id }, { orderBy: ["position"], descending: true, limit: 1 });
  d.store.checkpoint.put({
    id: d.newId(),
    agentId: agent.id,
    position: (last?.position ?? 0) + 1,
    turn: agent.turns,
    outputSeq: lastOutputSeq(d.store, agent.id),
    tookInput: checkpoint.consumed.length > 0,
    baseSha: d.store.lease.get(run.id)?.baseSha ?? null,
    restart: checkpoint.restart,
    conversation: checkpoint.conversation,
    work: task?.work ?? null,
  });
}
