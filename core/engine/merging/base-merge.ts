import { isFinished } from "../../task-statuses.ts";
import { closeItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { withProgress } from "../kernel/queries.ts";
import { addFollowUp } from "../plan/follow-ups.ts";

const DESCRIPTION = [
  "The base branch has moved, and can no longer be merged with this branch as it stands.",
  "Your clone is this branch with the base branch already merged into its files. In a conflict, `initiative-branch` is this branch's side and `base-branch` is the other.",
  "Resolve every conflict so that both sides do what they were meant to, adapt this branch's code to whatever else changed on the base branch, and run the verify command. Change nothing beyond that.",
  "Coxswain records the result as a merge commit; do not run git merge yourself.",
].join("\n\n");

/**
 * Has an agent merge the base branch in, through the merge queue. `failure` is what a sync or a landing reported.
 * There is one such task at a time.
 */
export function resolveBaseConflict(d: Decision, failure?: string): void {
  closeItem(d, subjects.branch);
  const earlier = withProgress(d, d.tasks.select(["id"], { mergesBase: true }), ["status"]);
  const description = failure ? `${DESCRIPTION}\n\nThis is how the last try failed:\n\n${failure}` : DESCRIPTION;
  if (earlier.every(isFinished)) addFollowUp(d, { name: "Merge the base branch", description, mergesBase: true });
}
