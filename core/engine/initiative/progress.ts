import { formatUsd, plural } from "../../text.ts";
import { closeItem, openItem, openItems, postItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { unfinishedTaskCount } from "../kernel/queries.ts";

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
  // This also asks again after a landing has failed, once a person has dealt with the item about that.
  if (d.initiative.mode === "review" && d.initiative.branchJob !== "land" && !openItem(d, subjects.branch))
    askForReview(d);
}

function askForReview(d: Decision): void {
  const { name, branch, headSha, verified, taskCount, spentUsd } = d.initiative;
  const checked = verified
    ? "where the verify command passed"
    : "unverified: the project has no verify command, or it does not pass there";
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
  for (const { subject } of openItems(d)) closeItem(d, subject);
  d.emit("initiative:completed", { name: d.initiative.name, landedSha: d.initiative.landedSha });
}
