import type { ModelHold, ProjectHold } from "../contracts/initiative.ts";
import type { RunRow } from "../tables/replicated.ts";
import { formatUsd } from "../text.ts";
import type { Decision } from "./decision.ts";
import { closeItem, postItem, subjects } from "./inbox.ts";
import { liveRuns, UNDER_WAY, unfinishedTaskCount } from "./lookups.ts";
import { createRun, stopRun } from "./runs.ts";
import { queueTask } from "./task-status.ts";
import { explainTask } from "./waiting.ts";

/** A rate limit that lasts this long is worth telling a person, who could add an account. */
const LONG_REST_MS = 15 * 60_000;

/** Stops a run and queues its work again, at no cost in attempts. */
export function suspendRun(d: Decision, run: RunRow, reason: string): void {
  if (run.status === "stopping" || run.status === "ended") return;
  stopRun(d, run, reason);
  const task = d.tasks.get(run.taskId);
  if (task) queueTask(d, task);
  else if (run.agentId) createRun(d, { kind: "agent", agentId: run.agentId });
}

const suggestedBudgetUsd = (d: Decision) =>
  Math.ceil(Math.max(d.initiative.budgetUsd ?? 0, d.initiative.spentUsd, 0.5) * 2);

/** Keeps agents from being dispatched. Commands and merges cost nothing, so they go on. */
export function holdModels(d: Decision, hold: ModelHold): void {
  if (d.initiative.modelHold?.reason !== hold.reason)
    d.emit("initiative:held", { reason: hold.reason, message: hold.message });
  d.updateInitiative({ modelHold: hold });
  if (hold.until) d.setTimer("model_hold", "", Date.parse(hold.until) - d.now);
  else d.clearTimer("model_hold");

  const item = { subject: subjects.model, type: "error", body: hold.message, options: ["retry"] as string[] } as const;
  switch (hold.reason) {
    case "budget":
      return postItem(d, {
        ...item,
        type: "question",
        topic: "budget",
        title: `The budget of ${formatUsd(d.initiative.budgetUsd ?? 0)} is used up`,
        options: [`raise to $${suggestedBudgetUsd(d)}`],
        freeText: "An amount in dollars becomes the new budget.",
      });
    case "workspace_budget":
      return postItem(d, { ...item, topic: "budget", title: "The workspace's monthly budget is used up" });
    case "unpriced_model":
      return postItem(d, { ...item, topic: "budget", title: "The model has no price" });
    case "no_account":
      return postItem(d, { ...item, topic: "account", title: "No account can be used" });
    case "overloaded":
      return postItem(d, { ...item, type: "info", topic: "account", title: "The model API is not answering" });
    case "rate_limited":
      if (Date.parse(hold.until ?? "") - d.now < LONG_REST_MS) return closeItem(d, subjects.model);
      return postItem(d, { ...item, type: "info", topic: "account", title: "Every account is rate-limited" });
  }
}

/** Lifts the model hold, if it is for one of `reasons` or none is given. The next call finds out if it was right to. */
export function releaseModels(d: Decision, { reasons }: { reasons?: readonly ModelHold["reason"][] } = {}): void {
  const hold = d.initiative.modelHold;
  if (!hold || (reasons && !reasons.includes(hold.reason))) return;
  d.updateInitiative({ modelHold: null });
  d.clearTimer("model_hold");
  closeItem(d, subjects.model);
  d.emit("initiative:released", { reason: hold.reason });
}

/** With nothing left that could call a model, a hold would only keep a timer and a stale inbox item. */
export function dropNeedlessModelHold(d: Decision): void {
  if (!d.initiative.modelHold) return;
  const hasWork = unfinishedTaskCount(d) > 0 || liveRuns(d).some((run) => run.kind === "agent");
  if (!hasWork || d.initiative.status !== "active") releaseModels(d);
}

export function holdProject(d: Decision, hold: ProjectHold): void {
  if (d.initiative.projectHold?.reason !== hold.reason) d.emit("initiative:held", hold);
  d.updateInitiative({ projectHold: hold });
}

export function releaseProject(d: Decision): void {
  const hold = d.initiative.projectHold;
  if (!hold) return;
  d.updateInitiative({ projectHold: null });
  d.ledger.integrationCrashes = 0;
  closeItem(d, subjects.project);
  d.emit("initiative:released", { reason: hold.reason });
}

const projectFaults = {
  verify: "The verify command does not pass even without the tasks' work",
  setup: "The setup command fails",
  repository: "The repository cannot be read or pushed to",
};

/** A repair that waits for other tasks does not count, since they may be waiting for it. */
function isRepairing(d: Decision): boolean {
  const repairs = d.tasks.find({ status: { in: ["queued", ...UNDER_WAY] }, repair: true });
  return repairs.some((task) => explainTask(d, task).every(({ keys }) => !keys));
}

/** A held project always has an inbox item, except while a repair or a sync is trying to mend it. */
export function askAboutProjectHold(d: Decision): void {
  const hold = d.initiative.projectHold;
  if (!hold) return;
  const repairable = hold.reason === "verify";
  const repairing = repairable && isRepairing(d);
  if (repairing || d.initiative.branchJob === "sync") return closeItem(d, subjects.project);
  const remedies = [
    "No task is blamed, and all work is kept. Changing the project tries again, as does `retry`.",
    "`sync` first merges in the base branch, if you have mended it there.",
    repairable ? "`repair` lets an agent mend it, in a task of its own." : "",
  ];
  postItem(d, {
    subject: subjects.project,
    type: "error",
    topic: "project",
    title: projectFaults[hold.reason],
    body: `${hold.message}\n\n${remedies.join(" ").trim()}`,
    options: repairable ? ["retry", "sync", "repair"] : ["retry", "sync"],
  });
}
