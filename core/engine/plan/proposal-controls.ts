/** What a person can do to a proposal. */
import type { Change, Proposal } from "../../contracts/planning.ts";
import { AppError, invalid } from "../../errors.ts";
import { changeId, diffPlans, flatten, sameFields } from "../../plan/changes.ts";
import { validatePlan } from "../../plan/graph.ts";
import type { Plan } from "../../plan/schema.ts";
import type { ProposalRow } from "../../tables/replicated.ts";
import { correctItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { savePage } from "./pages.ts";
import {
  changesOf,
  closeProposal,
  currentPlan,
  pendingProposal,
  presentValue,
  proposalItemHeading,
  readProposal,
  resultOf,
  staleReasons,
  storeChanges,
} from "./proposals.ts";
import { replacePlan } from "./whole-plan.ts";

type Target = { id: string };

function rewrite(d: Decision, proposal: ProposalRow, changes: Change[]): Proposal {
  resultOf(currentPlan(d), changes);
  storeChanges(d, proposal, changes);
  d.proposals.touch(proposal, { changeCount: changes.length });
  d.emit("proposal:updated", { proposalId: proposal.id, status: proposal.status });
  correctItem(d, subjects.proposal(proposal.id), proposalItemHeading(changes));
  return readProposal(d, proposal);
}

/** An edited change is compared with the plan as it is now, so editing a stale change also brings it up to date. */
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
    if (edit.entity !== "page" && edit.after && edit.after.key !== edit.key)
      throw invalid(`The change to "${edit.key}" cannot give it another key. Remove it and add "${edit.after.key}".`);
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
