/** A proposal is a set of changes to the plan or its pages that waits for a person to accept it. */
import type { Change, Proposal } from "../../contracts/planning.ts";
import { AppError, invalid } from "../../errors.ts";
import { MAX_TASKS } from "../../limits.ts";
import {
  applyChanges,
  assemble,
  diffPlans,
  type FlatPlan,
  flatten,
  mergePlans,
  sameFields,
} from "../../plan/changes.ts";
import { validatePlan } from "../../plan/graph.ts";
import type { Plan, PlanWarning, ReadPlan } from "../../plan/schema.ts";
import type { ProposalRow } from "../../tables/replicated.ts";
import { head, plural } from "../../text.ts";
import { closeItem, postItem, subjects } from "../inbox/items.ts";
import { checkVersion, type Decision } from "../kernel/decision.ts";
import { requireActive } from "../kernel/queries.ts";
import { obstacleToRemoval } from "./rows.ts";
import { exportPlan } from "./whole-plan.ts";

/** Keeps the warnings inside one database row; `cw plan check` shows them all. */
const MAX_WARNINGS = 1000;

type Target = { id: string };

export type ProposalDraft = Pick<ProposalRow, "source" | "agentId" | "summary"> & {
  changes: Change[];
  warnings?: PlanWarning[];
  goal?: string;
};

export const currentPlan = (d: Decision) => flatten(exportPlan(d));

export const changesOf = (d: Decision, proposalId: string) =>
  d.store.proposalChange.find({ proposalId }, { orderBy: ["position"] }).map((row) => row.change);

/** The plan that the changes would make. Throws if that is no valid plan. */
export function resultOf(plan: FlatPlan, changes: readonly Change[]): Plan {
  const changed = applyChanges(plan, changes);
  if (changed.task.size > MAX_TASKS) throw invalid("An initiative is limited to 10,000 tasks.");
  const result = assemble(changed);
  validatePlan(result);
  return result;
}

export function storeChanges(d: Decision, proposal: ProposalRow, changes: readonly Change[]): void {
  d.store.proposalChange.delete({ proposalId: proposal.id });
  for (const [position, change] of changes.entries()) {
    d.store.proposalChange.put({ id: `${proposal.id}:${position}`, proposalId: proposal.id, position, change });
  }
}

/** Checks the draft before it writes anything, so a caller may catch the error and go on. */
export function propose(d: Decision, { changes, warnings = [], goal, ...fields }: ProposalDraft): ProposalRow {
  requireActive(d);
  if (changes.length === 0) throw invalid("That would change nothing: the initiative already has all of it.");
  resultOf(currentPlan(d), changes);
  const proposal = d.proposals.insert({ ...fields, status: "pending", changeCount: changes.length });
  const kept = warnings.slice(0, MAX_WARNINGS).map((warning) => ({ ...warning, message: head(warning.message, 400) }));
  const next = warnings[MAX_WARNINGS];
  if (next)
    kept.push({
      ...next,
      message: `${plural(warnings.length - MAX_WARNINGS, "more warning")}: see \`cw plan check\`.`,
    });
  d.store.proposalNote.put({ id: proposal.id, goal: goal ?? null, warnings: kept });
  storeChanges(d, proposal, changes);
  d.emit("proposal:created", { proposalId: proposal.id });
  askAboutProposal(d, proposal, changes);
  return proposal;
}

export const proposalItemHeading = (changes: readonly Change[]) => ({
  title: `A proposal of ${plural(changes.length, "change")} awaits your decision`,
  waitingTasks: changes.filter((change) => change.entity === "task" && change.after && !change.after.done).length,
});

export function askAboutProposal(d: Decision, proposal: ProposalRow, changes = changesOf(d, proposal.id)): void {
  postItem(d, {
    subject: subjects.proposal(proposal.id),
    type: "question",
    topic: "proposal",
    ...proposalItemHeading(changes),
    body: proposal.summary,
    options: ["accept", "reject"],
    freeText: "Asks a planner for a revision.",
    proposalId: proposal.id,
    agentId: proposal.agentId,
  });
}

export function importPlan(d: Decision, { format, plan, warnings }: ReadPlan): Proposal {
  const current = currentPlan(d);
  const imported = flatten(plan);
  const summary = `Imports ${plural(imported.task.size, "task")} in ${plural(imported.phase.size, "phase")} from the ${format} format.`;
  const changes = diffPlans(current, mergePlans(current, imported));
  return readProposal(d, propose(d, { source: "import", agentId: null, summary, changes, warnings, goal: plan.goal }));
}

export function presentValue(d: Decision, plan: FlatPlan, { entity, key }: Change) {
  if (entity !== "page") return plan[entity].get(key) ?? null;
  const page = d.pages.get(key);
  return page ? { title: page.title, content: page.content } : null;
}

/** Says, for each change that no longer applies, what has happened to its task, phase or page since it was proposed. */
export function staleReasons(d: Decision, plan: FlatPlan, changes: readonly Change[]): string[] {
  return changes.flatMap((change) => {
    const present = presentValue(d, plan, change);
    const what =
      change.entity === "page" ? `The page "${change.before?.title}"` : `The ${change.entity} "${change.key}"`;
    if (!sameFields(present, change.before))
      return `${what} has been ${!present ? "removed" : change.before ? "changed or finished" : "added"} since.`;
    const removedTask = change.entity === "task" && !change.after && d.tasks.first({ key: change.key });
    return (removedTask && obstacleToRemoval(d.executions.find({ taskId: removedTask.id }))) || [];
  });
}

export function readProposal(d: Decision, { id }: Target): Proposal {
  const proposal = d.proposals.require(id);
  const changes = changesOf(d, id);
  const reasons: string[] = [];
  if (proposal.status === "pending") {
    const plan = currentPlan(d);
    reasons.push(...staleReasons(d, plan, changes));
    try {
      resultOf(plan, changes);
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
      reasons.push(`It no longer fits the plan. ${error.message}`);
    }
  }
  const warnings = d.store.proposalNote.get(id)?.warnings ?? [];
  return { ...proposal, changes, warnings, stale: reasons.length > 0, staleReasons: reasons };
}

export function proposedPlan(d: Decision, { id }: Target): Plan {
  d.proposals.require(id);
  return assemble(applyChanges(currentPlan(d), changesOf(d, id)));
}

export function pendingProposal(d: Decision, id: string, version?: number): ProposalRow {
  requireActive(d);
  const proposal = d.proposals.require(id);
  if (proposal.status !== "pending") throw invalid(`The proposal is already ${proposal.status}.`);
  checkVersion(proposal, version);
  return proposal;
}

export function closeProposal(d: Decision, proposal: ProposalRow, status: ProposalRow["status"]): void {
  d.proposals.update(proposal, { status });
  closeItem(d, subjects.proposal(proposal.id));
  d.emit("proposal:updated", { proposalId: proposal.id, status });
}
