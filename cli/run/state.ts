import type { ApiClient } from "../../core/api/client.ts";
import type { Agent, Run } from "../../core/contracts/agent.ts";
import type { Message } from "../../core/contracts/inbox.ts";
import type { Initiative, WaitReason } from "../../core/contracts/initiative.ts";

export type RunState = { initiative: Initiative; messages: Message[]; runs: Run[] };

/** Previews are left out, since they do none of the plan's work. */
export async function liveRuns(api: ApiClient, initiativeId: string): Promise<Run[]> {
  const lists = (["pending", "running", "stopping"] as const).map((status) =>
    api.all("GET /runs", { query: { initiativeId, status, order: "asc" } }),
  );
  return (await Promise.all(lists)).flat().filter(({ kind }) => kind !== "preview");
}

export async function readState(api: ApiClient, id: string): Promise<RunState> {
  const [initiative, messages, runs] = await Promise.all([
    api.call("GET /initiatives/{id}", { id }),
    api.all("GET /messages", { query: { initiativeId: id, open: true } }),
    liveRuns(api, id),
  ]);
  return { initiative, messages, runs };
}

export const isFinished = ({ status, mode }: Initiative) => status === "completed" || mode === "review";

export const needsResponse = ({ topic, options, freeText }: Message) =>
  topic !== "notice" && topic !== "review" && (options.length > 0 || freeText !== null);

/** Whether anything will happen if no person acts. */
export async function canMove(api: ApiClient, { initiative, messages, runs }: RunState): Promise<boolean> {
  const { id, modelHold, projectHold } = initiative;
  if (runs.some(({ status }) => status !== "pending")) return true;
  if (messages.some(({ topic }) => topic === "runner")) return false;
  if (runs.some((run) => !isHeld(run, initiative))) return true;
  // A hold with an end time lifts by itself, unless its inbox item is an error, as for an account without credit.
  if (modelHold?.until && !messages.some(({ topic, type }) => topic === "account" && type === "error")) return true;
  if (initiative.mode === "planning") return plannerWillRetry(api, id);
  // A runner is about to inspect the branch, before the review.
  if (initiative.finishedTaskCount === initiative.taskCount && initiative.taskCount > 0 && !projectHold) return true;

  const [queue, merging] = await Promise.all([
    api.call("GET /initiatives/{id}/queue", { id }),
    api.call("GET /initiatives/{id}/tasks", { id, query: { status: "merging", limit: 1 } }),
  ]);
  if (!projectHold && (merging.total > 0 || initiative.branchJob)) return true;
  const passing: WaitReason["kind"][] = ["runner", "backoff", "stopping"];
  return queue.ready.some(({ waitingFor }) => waitingFor.every(({ kind }) => passing.includes(kind)));
}

function isHeld({ kind }: Run, { modelHold, projectHold }: Initiative): boolean {
  if (kind === "integration") return false;
  return (projectHold !== null && projectHold.reason !== "verify") || (kind === "agent" && modelHold !== null);
}

export async function latestPlanner(api: ApiClient, initiativeId: string): Promise<Agent | undefined> {
  return (await api.call("GET /agents", { query: { initiativeId, role: "planner", order: "desc", limit: 1 } }))
    .items[0];
}

/** The server restarts a crashed planner after a delay, until it gives up and asks in the inbox. */
async function plannerWillRetry(api: ApiClient, initiativeId: string): Promise<boolean> {
  const planner = await latestPlanner(api, initiativeId);
  if (planner?.status !== "crashed") return false;
  const failures = await api.all("GET /messages", { query: { agentId: planner.id, topic: "planner_failed" } });
  return failures.every(({ createdAt }) => createdAt < planner.updatedAt);
}
