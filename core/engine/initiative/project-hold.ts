/** A project hold stops work when the project itself is at fault, so that no task is blamed and no money is wasted. */
import type { ProjectHold } from "../../contracts/initiative.ts";
import { statusesIn } from "../../task-statuses.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { addFollowUp } from "../plan/follow-ups.ts";
import { explain } from "../tasks/waiting.ts";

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

const titles = {
  verify: "The verify command does not pass even without the tasks' work",
  setup: "The setup command fails",
  repository: "The repository cannot be read or pushed to",
  disk: "A runner's disk is full",
};

/** A repair that waits for other tasks does not count, since they may be waiting for it. */
function isRepairing(d: Decision): boolean {
  return d.tasks
    .select(["id"], { repair: true })
    .flatMap(({ id }) => d.executions.find({ taskId: id, status: { in: ["queued", ...statusesIn("under_way")] } }))
    .some((repair) => explain(d, repair).every(({ keys }) => !keys));
}

/** A held project always has an inbox item, except while a repair or a sync is trying to mend it. */
export function askAboutProjectHold(d: Decision): void {
  const hold = d.initiative.projectHold;
  if (!hold) return;
  const repairable = hold.reason === "verify";
  const repairing = repairable && isRepairing(d);
  if (repairing || d.initiative.branchJob === "sync") return closeItem(d, subjects.project);
  const item = { subject: subjects.project, type: "error", topic: "project", title: titles[hold.reason] } as const;
  if (hold.reason === "disk") {
    const remedy = "No task is blamed, and each goes on from its last checkpoint. Free some space there, then `retry`.";
    return postItem(d, { ...item, body: `${hold.message}\n\n${remedy}`, options: ["retry"] });
  }
  const remedies = [
    "No task is blamed, and all work is kept. Changing the project tries again, as does `retry`.",
    "`sync` first merges in the base branch, if you have mended it there.",
    repairable ? "`repair` lets an agent mend it, in a task of its own." : "",
  ];
  postItem(d, {
    ...item,
    body: `${hold.message}\n\n${remedies.join(" ").trim()}`,
    options: repairable ? ["retry", "sync", "repair"] : ["retry", "sync"],
  });
}

/** Adds a task that mends a failing verify command. It is the only kind that may merge while the command fails. */
export function addRepairTask(d: Decision): void {
  const description = [
    "The project's verify command fails on this branch before any task's work is added, so nothing can merge.",
    "Find the cause and mend it with the smallest sound change. Do not delete, skip or weaken checks to get a pass.",
    "If the cause is outside the repository, such as a missing program, say so with report_blocked.",
    `\n${d.initiative.projectHold?.message}`,
  ].join("\n");
  addFollowUp(d, { name: "Repair the verify command", description, repair: true });
}
