import type { Run } from "../../core/contracts/agent.ts";
import type { Task } from "../../core/contracts/initiative.ts";
import { formatSpend, plural } from "../../core/text.ts";
import { doneOf, duration } from "../terminal/format.ts";
import { align, type Cell, truncate } from "../terminal/layout.ts";
import { colors } from "../terminal/output.ts";
import { needsResponse, type RunState } from "./state.ts";

const BAR_WIDTH = 20;
const MAX_ROWS = 12;

function runRow(run: Run, tasks: Map<string, Task>): Cell[] {
  const task = tasks.get(run.taskId ?? "");
  const elapsed = run.startedAt ? duration(Date.now() - Date.parse(run.startedAt)) : "needs a slot";
  const [key, name] = task
    ? [task.key, task.name]
    : run.kind === "integration"
      ? ["merge", run.batch.length > 0 ? `Merging ${plural(run.batch.length, "result")}` : "Merging"]
      : ["planner", "Studying the repository"];
  const mark = run.startedAt ? { text: "  ●", paint: colors.cyan } : { text: "  ○", paint: colors.dim };
  return [mark, key, name, { text: elapsed, paint: colors.dim }];
}

function summary({ initiative, messages }: RunState, elapsedMs: number): string {
  const waiting = messages.filter(needsResponse).length;
  const parts = [
    initiative.taskCount > 0 ? `${doneOf(initiative)} done` : "planning",
    duration(elapsedMs),
    initiative.spentUsd > 0 && formatSpend(initiative),
    waiting > 0 && `${waiting} in the inbox`,
    initiative.paused && initiative.mode === "execution" && "paused",
    initiative.modelHold?.reason.replace("_", " "),
  ];
  return parts.filter(Boolean).join(" · ");
}

/** The live part of the terminal: a progress bar, and a line for each run. */
export function footerLines(state: RunState, tasks: Map<string, Task>, elapsedMs: number): string[] {
  const width = (process.stdout.columns || 80) - 1;
  const { finishedTaskCount, taskCount } = state.initiative;
  const barWidth = Math.min(BAR_WIDTH, Math.floor(width / 4));
  const filled = Math.floor((barWidth * finishedTaskCount) / Math.max(1, taskCount));
  const bar = colors.green("━".repeat(filled)) + colors.dim("─".repeat(barWidth - filled));

  const room = Math.max(0, Math.min(MAX_ROWS, (process.stdout.rows || 24) - 5));
  const runs = state.runs.toSorted((a, b) => Number(a.status === "pending") - Number(b.status === "pending"));
  const rows = align(
    runs.slice(0, room).map((run) => runRow(run, tasks)),
    width,
  );
  if (runs.length > room) rows.push(colors.dim(truncate(`    and ${runs.length - room} more`, width)));
  return ["", `${bar} ${truncate(summary(state, elapsedMs), width - barWidth - 1)}`, ...rows];
}
