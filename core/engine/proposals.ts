import type { Change, Proposal } from "../contracts/planning.ts";
import { AppError, invalid } from "../errors.ts";
import { MAX_TASKS } from "../limits.ts";
import {
  applyChanges,
  assemble,
  changeId,
  diffPlans,
  type FlatPlan,
  flatten,
  mergePlans,
  sameFields,
} from "../plan/changes.ts";
import { validatePlan } from "../plan/graph.ts";
import type { Plan, PlanWarning, ReadPlan } from "../plan/schema.ts";
import type { ProposalRow } from "../tables/replicated.ts";
import { head, plural } from "../text.ts";
import { checkVersion, type Decision } from "./decision.ts";
import { closeItem, postItem, subjects } from "./inbox.ts";
import { requireActive } from "./lookups.ts";
import { savePage } from "./pages.ts";
import { obstacleToRemoval } from "./plan-rows.ts";
import { exportPlan, replacePlan } from "./whole-plan.ts";

/** Keeps the warnings inside one database row; `cw plan check` shows them all. */
const MAX_WARNINGS = 1000;

type Target = { id: string };
type Draft = Pick<ProposalRow, "source" | "agentId" | "summary"> & {
  changes: Change[];
  warnings?: PlanWarning[];
  goal?: string;
};

export const currentPlan = (d: Decision) => flatten(exportPlan(d));

export const changesOf = (d: Decision, proposalId: string) =>
  d.store.proposalChange.find({ proposalId }, { orderBy: ["position"] }).map((row) => row.change);

/** The plan that the changes would make. Throws if that is no valid plan. */
function resultOf(plan: FlatPlan, changes: readonly Change[]): Plan {
  const changed = applyChanges(plan, changes);
  if (changed.task.size > MAX_TASKS) throw invalid("An initiative is limited to 10,000 tasks.");
  const result = assemble(changed);
  validatePlan(result);
  return result;
}

function storeChanges(d: Decision, proposal: ProposalRow, changes: readonly Change[]): void {
  d.store.proposalChange.delete({ proposalId: proposal.id });
  for (const [position, change] of changes.entries()) {
    d.store.proposalChange.put({ id: `${proposal.id}:${position}`, proposalId: proposal.id, position, change });
  }
}

/** Checks the draft before it writes anything, so a caller may catch the error and go on. */
export function propose(d: Decision, { changes, warnings = [], goal, ...fields }: Draft): ProposalRow {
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
  postItem(d, {
    subject: subjects.proposal(proposal.id),
    type: "question",
    topic: "proposal",
    title: `A proposal of ${plural(changes.length, "change")} awaits your decision`,
    body: proposal.summary,
    options: ["accept", "reject"],
    freeText: "Asks a planner for a revision.",
    proposalId: proposal.id,
    agentId: proposal.agentId,
    waitingTasks: changes.filter((change) => change.entity === "task" && change.after && !change.after.done).length,
  });
  return proposal;
}

export function importPlan(d: Decision, { format, plan, warnings }: ReadPlan): Proposal {
  const current = currentPlan(d);
  const imported = flatten(plan);
  const summary = `Imports ${plural(imported.task.size, "task")} in ${plural(imported.phase.size, "phase")} from the ${format} format.`;
  const changes = diffPlans(current, mergePlans(current, imported));
  return readProposal(d, propose(d, { source: "import", agentId: null, summary, changes, warnings, goal: plan.goal }));
}

function presentValue(d: Decision, plan: FlatPlan, { entity, key }: Change) {
  if (entity !== "page") return plan[entity].get(key) ?? null;
  const page = d.pages.get(key);
  return page ? { title: page.title, content: page.content } : null;
}

/** What has happened, to the things that these changes touch, since they were proposed. */
function staleReasons(d: Decision, plan: FlatPlan, changes: readonly Change[]): string[] {
  return changes.flatMap((change) => {
    const present = presentValue(d, plan, change);
    const what =
      change.entity === "page" ? `The page "${change.before?.title}"` : `The ${change.entity} "${change.key}"`;
    if (!sameFields(present, change.before)) {
      return `${what} has been ${!present ? "removed" : change.before ? "changed or finished" : "added"} since.`;
    }
    const removedTask = change.entity === "task" && !change.after && d.tasks.first({ key: change.key });
    return (removedTask && obstacleToRemoval(removedTask)) || [];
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

function rewrite(d: Decision, proposal: ProposalRow, changes: Change[]): Proposal {
  resultOf(currentPlan(d), changes);
  storeChanges(d, proposal, changes);
  d.proposals.touch(proposal, { changeCount: changes.length });
  d.emit("proposal:updated", { proposalId: proposal.id, status: proposal.status });
  return readProposal(d, proposal);
}

/** An edited change is taken as made against the present plan, which is also how a stale one is brought up to date. */
export function editProposal(
  d: Decision,
  { id, version, changes: edits }: Target & { version?: number; changes: Change[] },
): Proposal {
  const proposal = pendingProposal(d, id, version);
  const plan = currentPlan(d);
  const changes = new Map(changesOf(d, id).map((change) => [changeId(change), change]));
  for (const edit of edits) {
    const before = presentValue(d, plan, edit);
    if (edit.entity === "page" && !(before && edit.after))
      throw invalid("A proposal can only rewrite a page that exists.");
    if (edit.entity !== "page" && edit.after && edit.after.key !== edit.key) {
      throw invalid(`The change to "${edit.key}" cannot give it another key. Remove it and add "${edit.after.key}".`);
    }
    if (sameFields(before, edit.after)) changes.delete(changeId(edit));
    else changes.set(changeId(edit), { ...edit, before } as Change);
  }
  return rewrite(d, proposal, [...changes.values()]);
}

export function replaceProposedPlan(d: Decision, { id, plan }: Target & { plan: Plan }): Proposal {
  const proposal = pendingProposal(d, id);
  validatePlan(plan);
  const pageChanges = changesOf(d, id).filter((change) => change.entity === "page");
  return rewrite(d, proposal, [...diffPlans(currentPlan(d), flatten(plan)), ...pageChanges]);
}

/** The changes named, with the new phases that their tasks go in. */
function pick(changes: readonly Change[], only: readonly string[]): Change[] {
  const known = new Set(changes.map(changeId));
  const unknown = only.find((id) => !known.has(id));
  if (unknown)
    throw invalid(`The proposal has no change "${unknown}". Name one as task:<key>, phase:<key> or page:<id>.`);
  const chosen = new Set(only);
  const homes = new Set(
    changes.flatMap(
      (change) => (change.entity === "task" && chosen.has(changeId(change)) && change.after?.phase) || [],
    ),
  );
  return changes.filter(
    (change) => chosen.has(changeId(change)) || (change.entity === "phase" && !change.before && homes.has(change.key)),
  );
}

export function acceptProposal(
  d: Decision,
  { id, only, version }: Target & { only?: string[]; version?: number },
): Proposal {
  const proposal = pendingProposal(d, id, version);
  const plan = currentPlan(d);
  const changes = only ? pick(changesOf(d, id), only) : changesOf(d, id);
  const reasons = staleReasons(d, plan, changes);
  if (reasons.length > 0) {
    const message = `The proposal is stale. ${reasons[0]} Edit it, accept the rest, or ask for a revision.`;
    throw new AppError("CONFLICT", message, { staleReasons: reasons.slice(0, 100) });
  }
  const goal = d.initiative.goal || d.store.proposalNote.get(id)?.goal || undefined;
  if (changes.some((change) => change.entity !== "page"))
    replacePlan(d, { plan: { ...resultOf(plan, changes), goal } });
  for (const change of changes) {
    if (change.entity === "page")
      savePage(d, { id: change.key, version: d.pages.require(change.key).version, ...change.after });
  }
  storeChanges(d, proposal, changes);
  d.proposals.update(proposal, { changeCount: changes.length });
  closeProposal(d, proposal, "accepted");
  return readProposal(d, proposal);
}

export function rejectProposal(d: Decision, { id }: Target): Proposal {
  closeProposal(d, pendingProposal(d, id), "rejected");
  return readProposal(d, { id });
}

export function closeProposal(d: Decision, proposal: ProposalRow, status: ProposalRow["status"]): void {
  d.proposals.update(proposal, { status });
  closeItem(d, subjects.proposal(proposal.id));
  d.emit("proposal:updated", { proposalId: proposal.id, status });
}
