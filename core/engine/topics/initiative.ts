import { requestInitiativeChanges } from "../executions/review.ts";
import { subjects } from "../inbox/items.ts";
import { addRepairTask, releaseProject } from "../initiative/project-hold.ts";
import { resolveBaseConflict } from "../merging/base-merge.ts";
import { approveInitiative, RESOLVE_HINT, syncBranch } from "../merging/branch-jobs.ts";
import { decideOnLostWork } from "../merging/lost-work.ts";
import { raiseBudget } from "../spend/budget.ts";
import { releaseModels } from "../spend/model-holds.ts";
import type { Topic } from "./topic.ts";

export const decideOnInitiative: Topic = (d, { choice, text }) =>
  choice ? approveInitiative(d, { land: choice === "land" }) : requestInitiativeChanges(d, { comment: text });

export const retryBranchJob: Topic = (d, { item, choice }) => {
  if (item.subject === subjects.project) return decideOnLostWork(d, choice);
  if (choice === "sync") syncBranch(d);
  if (choice === "resolve") resolveBaseConflict(d, item.body.replace(RESOLVE_HINT, ""));
  if (choice === "land") approveInitiative(d, { land: true });
};

export const mendProject: Topic = (d, { choice }) => {
  if (choice === "repair") addRepairTask(d);
  else if (choice === "sync") syncBranch(d);
  else releaseProject(d);
};

export const raiseOrRetry: Topic = (d, { choice, text }) =>
  choice === "retry" ? releaseModels(d) : raiseBudget(d, text);

export const retryModels: Topic = (d) => releaseModels(d);
