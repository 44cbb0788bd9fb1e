import { formatUsd, plural } from "../text.ts";
import type { Decision } from "./decision.ts";
import { closeAllItems, closeItem, openItem, postItem, subjects } from "./inbox.ts";
import { unfinishedTaskCount } from "./lookups.ts";

/** Moves the initiative into review when its last task finishes, and back when there is more to do. */
export function updateMode(d: Decision): void {
  const { mode, taskCount, name, branch } = d.initiative;
  const allFinished = taskCount > 0 && unfinishedTaskCount(d) === 0;
  if (mode === "review" && !allFinished) {
    d.updateInitiative({ mode: "execution" });
    closeItem(d, subjects.review);
    d.emit("initiative:updated", {});
  } else if (mode === "execution" && allFinished) {
    d.updateInitiative({ mode: "review" });
    d.emit("initiative:ready_for_review", { name, branch });
  }
  // Also after a landing that failed, once its own item has been dealt with.
  if (d.initiative.mode === "review" && d.initiative.branchJob !== "land" && !openItem(d, subjects.branch))
    askForReview(d);
}

function askForReview(d: Decision): void {
  const { name, branch, headSha, verified, taskCount, spentUsd } = d.initiative;
  const checked = verified ? "where the verify command passed" : "unverified: the project has no verify command";
  const where = headSha ? `The work is on ${branch}, ${checked}.` : "Nothing was merged.";
  postItem(d, {
    subject: subjects.review,
    type: "info",
    topic: "review",
    title: `"${name}" is ready for review`,
    body: `${plural(taskCount, "task")} finished for ${formatUsd(spentUsd)}. ${where}`,
    options: ["approve", "land"],
    freeText: "Requests changes, as a follow-up task.",
  });
}

export function completeInitiative(d: Decision): void {
  d.updateInitiative({ status: "completed" });
  closeAllItems(d);
  d.emit("initiative:completed", { name: d.initiative.name, landedSha: d.initiative.landedSha });
}
