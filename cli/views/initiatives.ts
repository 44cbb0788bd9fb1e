import type { Initiative, Phase, QueueEntry, QueueState, Task } from "../../core/contracts/initiative.ts";
import { formatSpend, listOf } from "../../core/text.ts";
import { ago, doneOf, shortId, shortSha, status } from "../terminal/format.ts";
import { fields, paragraphs, section, table } from "../terminal/layout.ts";
import { safeLine } from "../terminal/output.ts";

/** One word for where an initiative stands. */
function stage(initiative: Initiative): string {
  if (initiative.status !== "active") return initiative.status;
  return initiative.paused && initiative.mode !== "review" ? "paused" : initiative.mode;
}

export const initiativeTable = table<Initiative>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name }) => name,
    status: (initiative) => status(stage(initiative)),
    tasks: doneOf,
    spent: (initiative) => formatSpend(initiative),
    branch: ({ branch }) => branch,
    updated: ({ updatedAt }) => ago(updatedAt),
  },
  "No initiatives.",
);

export const initiativeLine = (initiative: Initiative) =>
  safeLine(`Initiative ${initiative.name} (${shortId(initiative.id)}): ${stage(initiative)}`);

export function initiativeDetails(initiative: Initiative): string {
  const { headSha, verified } = initiative;
  const summary = fields({
    Initiative: initiative.name,
    Id: initiative.id,
    Status: status(stage(initiative)),
    Tasks: `${doneOf(initiative)} done, up to ${initiative.maxParallel} at a time`,
    Branch: initiative.branch,
    Head: headSha && `${shortSha(headSha)}, ${verified ? "verified" : "unverified"}`,
    Merging: initiative.branchJob && `${initiative.branchJob === "land" ? "into" : "from"} the base branch`,
    "Pull request": initiative.pullRequest && `${initiative.pullRequest.url} (${initiative.pullRequest.state})`,
    Landed: shortSha(initiative.landedSha),
    Spent: formatSpend(initiative),
    Model: initiative.model,
    Approval: initiative.requireApproval ? "needed for every task" : null,
  });
  return paragraphs(
    summary,
    section("Held by the model", initiative.modelHold?.message),
    section("Held by the project", initiative.projectHold?.message),
    section("Goal", initiative.goal),
  );
}

const planColumns = {
  id: ({ id }: Phase | Task) => shortId(id),
  key: ({ key }: Phase | Task) => key,
  name: ({ name }: Phase | Task) => name,
  status: (item: Phase | Task) => status(item.status),
};
const dependencies = ({ dependsOn }: Phase | Task) => listOf(dependsOn, 4);

export const phaseTable = table<Phase>({ ...planColumns, tasks: doneOf, "depends on": dependencies }, "No phases.");

export const phaseLine = (phase: Phase) => safeLine(`Phase ${phase.key} (${shortId(phase.id)}): ${phase.status}`);

export function phaseDetails(phase: Phase): string {
  const summary = fields({
    Phase: phase.name,
    Key: phase.key,
    Id: phase.id,
    Status: status(phase.status),
    Blocked: phase.blockedReason,
    Tasks: `${doneOf(phase)} done`,
    "Depends on": phase.dependsOn.join(", "),
  });
  return paragraphs(summary, section("Description", phase.description));
}

export const taskTable = table<Task>(
  { ...planColumns, priority: ({ priority }) => priority, "depends on": dependencies },
  "No tasks.",
);

export const taskLine = (task: Task) => safeLine(`Task ${task.key} (${shortId(task.id)}): ${task.status}`);

export function taskDetails(task: Task): string {
  const summary = fields({
    Task: task.name,
    Key: task.key,
    Id: task.id,
    Status: status(task.status),
    Blocked: task.blockedReason,
    Kind: `${task.category}, ${task.priority} priority${task.approval ? ", needs approval" : ""}`,
    "Depends on": task.dependsOn.join(", "),
    Files: task.files.join(", "),
    Agent: task.agentId && shortId(task.agentId),
    "Failed attempts": task.attempts || null,
    Changed: listOf(task.filesChanged, 20),
    Commit: shortSha(task.commitSha),
    Spent: task.spentUsd ? formatSpend(task) : null,
  });
  return paragraphs(
    summary,
    section("Description", task.description),
    section("Command", task.command),
    section("Summary", task.summary),
    section("Warning", task.warning),
    section("Error", task.error),
    section(task.verify?.passed ? "Verify passed" : "Verify failed", task.verify?.log),
  );
}

const reasons = (entry: QueueEntry) => entry.waitingFor.map(({ message }) => message);

export function whyDetails(entry: QueueEntry): string {
  const lines = reasons(entry).map((reason) => `  ${safeLine(reason)}`);
  return [safeLine(`${entry.key} (${entry.name}): ${entry.status}`), ...lines].join("\n");
}

const queueRows = table<QueueEntry & { queue: string }>(
  {
    queue: ({ queue }) => status(queue),
    key: ({ key }) => key,
    name: ({ name }) => name,
    "waits for": (entry) => reasons(entry).join(" "),
  },
  "Nothing is queued or blocked.",
);

export const queueTable = (state: QueueState) =>
  queueRows(
    (["ready", "queued", "blocked"] as const).flatMap((queue) => state[queue].map((row) => ({ ...row, queue }))),
  );
