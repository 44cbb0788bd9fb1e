/** A preview is a run that serves the project's app. No task waits for it, and its failure holds nothing up. */
import {
  LIVE_PREVIEW,
  PREVIEW_IDLE_MINUTES,
  PREVIEW_LIFETIME_MINUTES,
  PREVIEW_LIFETIME_MS,
} from "../../contracts/previews.ts";
import type { Outcome, PreviewJob } from "../../contracts/runner.ts";
import { invalid } from "../../errors.ts";
import type { PreviewRow } from "../../tables/replicated.ts";
import { firstLine } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns, requireActive } from "../kernel/queries.ts";
import { projectStopsRuns } from "../scheduling/dispatch.ts";
import { createRun, stopRun } from "../scheduling/leases.ts";

const MINUTE_MS = 60_000;
const IDLE_MS = PREVIEW_IDLE_MINUTES * MINUTE_MS;
/** How long an initiative's work may wait while all the slots that it holds are previews'. */
const YIELD_AFTER_MS = 2 * MINUTE_MS;
/** Enough to compare the entries of the largest race. */
const MAX_LIVE = 4;

const livePreviews = (d: Decision) => d.previews.find({ status: { in: LIVE_PREVIEW } }, { orderBy: ["id"] });

function announce(d: Decision, { id, taskId, status, message }: PreviewRow): void {
  d.emit(`preview:${status}`, { previewId: id, taskId, reason: firstLine(message) });
}

function sourceOf(d: Decision, taskId: string | null): Pick<PreviewRow, "commitSha" | "work"> {
  if (taskId === null) return { commitSha: d.initiative.headSha, work: null };
  const { key, commitSha, work } = d.executions.require(taskId);
  if (commitSha) return { commitSha, work: null };
  if (!work) throw invalid(`The task "${key}" has changed no files, so it has nothing to preview.`);
  return { commitSha: work.commitSha, work };
}

/** The branch and each task have at most one live preview: it is kept if it is up to date, and otherwise replaced. */
export function startPreview(d: Decision, { taskId, command }: { taskId: string | null; command: string }): PreviewRow {
  requireActive(d);
  const source = sourceOf(d, taskId);
  const earlier = livePreviews(d).find((preview) => preview.taskId === taskId);
  if (earlier?.commitSha === source.commitSha && earlier.command === command) return earlier;
  if (projectStopsRuns(d)) throw invalid("Nothing can run while the project is on hold. The inbox says why.");
  if (earlier) finish(d, earlier, "stopped", "A newer preview replaced it.");
  if (livePreviews(d).length >= MAX_LIVE)
    throw invalid(`An initiative is limited to ${MAX_LIVE} previews at a time. Stop one first.`);
  const preview = d.previews.insert({
    id: createRun(d, { kind: "preview" }).id,
    taskId,
    command,
    ...source,
    status: "building",
    message: "Waiting for a free slot on a runner.",
    runningSince: null,
  });
  d.setTimer("preview", preview.id, IDLE_MS);
  announce(d, preview);
  return preview;
}

export function stopPreview(d: Decision, { id }: { id: string }): PreviewRow {
  const preview = d.previews.require(id);
  finish(d, preview, "stopped", "It was stopped on request.");
  return preview;
}

/** Called while someone is using a preview, to put off its idle timeout. */
export function touchPreview(d: Decision, { id }: { id: string }): void {
  const preview = d.previews.require(id);
  if (preview.status === "running") d.setTimer("preview", id, Math.min(IDLE_MS, lifeLeftMs(d, preview)));
}

const lifeLeftMs = (d: Decision, { runningSince }: PreviewRow) =>
  Date.parse(runningSince ?? d.timestamp) + PREVIEW_LIFETIME_MS - d.now;

export function previewJob(d: Decision, runId: string): PreviewJob {
  const { command, work, commitSha } = d.previews.require(runId);
  return { kind: "preview", command, work, startSha: commitSha ?? undefined };
}

export function markPreviewServing(d: Decision, runId: string, port: number): void {
  const preview = d.previews.get(runId);
  if (!preview) throw invalid("Only a preview's run serves anything.");
  if (preview.status !== "building") return;
  const message = `Listening on port ${port} of ${d.runs.require(runId).runnerName}.`;
  d.previews.update(preview, { status: "running", message, runningSince: d.timestamp });
  touchPreview(d, preview);
  announce(d, preview);
}

export function endPreview(d: Decision, runId: string, outcome: Outcome): void {
  const preview = d.previews.require(runId);
  if ("message" in outcome) finish(d, preview, "failed", outcome.message);
  else if (outcome.kind === "blocked") finish(d, preview, "failed", outcome.reason);
  else finish(d, preview, "stopped", "Its runner shut down.");
}

/** Ends a preview. One that has ended already keeps the reason that it was first given. */
function finish(d: Decision, preview: PreviewRow, status: "failed" | "stopped", message: string): void {
  if (!LIVE_PREVIEW.includes(preview.status)) return;
  d.previews.update(preview, { status, message });
  d.clearTimer("preview", preview.id);
  announce(d, preview);
  stopRun(d, d.runs.get(preview.id), message);
}

/** Handles a preview's timer. It leaves alone one that is being built, which has its run's deadline instead. */
export function expirePreview(d: Decision, id: string): void {
  const preview = d.previews.require(id);
  if (d.runs.require(id).status === "pending")
    finish(d, preview, "failed", `No runner had a slot for it within ${PREVIEW_IDLE_MINUTES} minutes.`);
  else if (lifeLeftMs(d, preview) <= 0)
    finish(d, preview, "stopped", `It reached the limit of ${PREVIEW_LIFETIME_MINUTES} minutes.`);
  else if (preview.status === "running")
    finish(d, preview, "stopped", `It was idle for ${PREVIEW_IDLE_MINUTES} minutes.`);
}

export function yieldPreviewSlot(d: Decision): void {
  const oldest = livePreviews(d).find(({ id }) => d.runs.require(id).status === "running");
  if (oldest) finish(d, oldest, "stopped", "It gave its slot to work that was waiting for one.");
}

/** Runs after every action: stops previews of an initiative that has ended, and notices when they starve other work. */
export function tendPreviews(d: Decision): void {
  const previews = livePreviews(d);
  for (const preview of previews) {
    const { status } = d.initiative;
    const { runnerName } = d.runs.require(preview.id);
    if (status !== "active") finish(d, preview, "stopped", `The initiative was ${status}.`);
    else if (preview.status === "building" && runnerName)
      d.previews.update(preview, { message: `Cloning, setting up and starting on ${runnerName}.` });
  }
  const leased = previews.length > 0 && d.ledger.wantsSlot ? liveRuns(d).filter((run) => run.status !== "pending") : [];
  const starves = leased.length > 0 && leased.every((run) => run.kind === "preview" && run.status === "running");
  if (starves === Boolean(d.timer("preview_yield"))) return;
  if (starves) d.setTimer("preview_yield", "", YIELD_AFTER_MS);
  else d.clearTimer("preview_yield");
}
