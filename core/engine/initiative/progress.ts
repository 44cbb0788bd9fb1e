import { instructionsWarning } from "../../instructions.ts";
import { formatSpend, plural } from "../../text.ts";
import { closeItem, openItem, openItems, postItem, subjects } from "../inbox/items.ts";
import { branchState, updateBranchState } from "../kernel/branch-state.ts";
import type { Decision } from "../kernel/decision.ts";
import { mergedPaths, unfinishedTaskCount } from "../kernel/queries.ts";

/** Moves the initiative into review when its last task finishes, and back when there is more to do. */
export function updateMode(d: Decision): void {
  const { mode, taskCount, name, branch } = d.initiative;
  const { existed, readAt, loss } = branchState(d);
  const allFinished = taskCount > 0 && unfinishedTaskCount(d) === 0 && !loss;
  if (mode === "review" && !allFinished) {
    d.updateInitiative({ mode: "execution" });
    closeItem(d, subjects.review);
    d.emit("initiative:updated", {});
  } else if (mode === "execution" && allFinished) {
    // Unless a merge finished the last task, nobody has looked at the branch for a while.
    if (existed && readAt !== d.now) return updateBranchState(d, { inspect: true });
    updateBranchState(d, { headUnseen: false, inspect: false });
    d.updateInitiative({ mode: "review" });
    d.emit("initiative:ready_for_review", { name, branch });
  }
  // This also asks again after a landing has failed, once a person has dealt with the item about that.
  if (d.initiative.mode === "review" && d.initiative.branchJob !== "land" && !openItem(d, subjects.branch))
    askForReview(d);
}

function askForReview(d: Decision): void {
  const { name, branch, headSha, verified, taskCount, spentUsd, estimatedUsd } = d.initiative;
  const checked = verified
    ? "where the verify command passed"
    : "unverified: the project has no verify command, or it has not passed there";
  const where = headSha ? `The work is on ${branch} at ${headSha.slice(0, 8)}, ${checked}.` : "Nothing was merged.";
  const moved = branchState(d).headUnseen ? " Someone has moved the branch since: read its diff before landing." : "";
  postItem(d, {
    subject: subjects.review,
    type: "info",
    topic: "review",
    title: `"${name}" is ready for review`,
    body: `${plural(taskCount, "task")} finished for ${formatSpend({ spentUsd, estimatedUsd })}. ${where}${moved}\n\n${instructionsWarning(mergedPaths(d)) ?? ""}`.trim(),
    options: ["approve", "land"],
    freeText: "Requests changes, as a follow-up task.",
  });
}

export function completeInitiative(d: Decision): void {
  d.updateInitiative({ status: "completed" });
  for (const { subject } of openItems(d)) closeItem(d, subject);
  d.emit("initiative:completed", { name: d.initiative.name, landedSha: d.initiative.landedSha });
}
