import type { IntegrationJob, Outcome } from "../../../core/contracts/runner.ts";
import { MAX_EXCERPT_CHARS } from "../../../core/limits.ts";
import { MAX_LOST_RACES } from "../../../core/merge-batch.ts";
import { head, listOf } from "../../../core/text.ts";
import type { RunContext } from "../../context.ts";
import { reportedPaths } from "../../git/changes.ts";
import { uploadDiff } from "../../git/diff.ts";
import { mergeBase } from "../../git/history.ts";
import { mergeCommits, useAttributesOf } from "../../git/merge.ts";
import type { Store, Tips } from "../../git/store.ts";
import { OutcomeError } from "../../outcome-error.ts";
import { holdsKnownHead, inspectBranch } from "./inspect.ts";
import { quoted } from "./message.ts";
import { pushBranch } from "./push.ts";
import { Verifier } from "./verifier.ts";

type Context = RunContext<IntegrationJob>;
type Side = { name: string; sha: string };
type Merged = { headSha: string | null; baseSha: string; verified: boolean };

const refused = (message: string, more?: { resolvable: boolean }) =>
  new OutcomeError({ kind: "refused", message: head(message, MAX_EXCERPT_CHARS), ...more });

/** A `sync` merges the base branch into the initiative's branch, and a `land` does the reverse. */
export async function mergeBranches(store: Store, context: Context): Promise<Outcome> {
  for (let tries = 0; tries < MAX_LOST_RACES; tries++) {
    const merged = await tryMerge(store, context);
    if (merged === null) continue;
    const { baseSha, headSha } = merged;
    const diff = headSha === null ? null : (await uploadDiff(store.git, context, baseSha, headSha)).diff;
    await context.channel.report({ type: "landed", tasks: [], ...merged, diff });
    return { kind: "integrated" };
  }
  throw refused("The branch moved each time the merge was being verified. Try again when it is quieter.");
}

/** Null if the branch that was to move was moved by someone else. */
async function tryMerge(store: Store, context: Context): Promise<Merged | null> {
  const { initiative, project, job } = context.spec;
  const tips = await store.tips();
  const isLanding = job.action === "land";
  const sha = await headToMerge(store, context, tips);
  if (sha === null) return { headSha: null, baseSha: tips.base, verified: false };
  const branch = { name: initiative.branch, sha };
  const base = { name: project.defaultBranch, sha: tips.base };
  for (const side of [branch, base]) await store.fetchTip(side.name, side.sha);
  const [target, source] = isLanding ? [base, branch] : [branch, base];
  const headSha = await combine(store, context, target, source);
  // What the base branch brings in a sync is no work of this initiative's, so it need not be repaired here.
  const parents = isLanding ? [base.sha] : [branch.sha, base.sha];
  const verdict = project.verifyCommand === null ? null : await new Verifier(store).verify(headSha, parents);
  const verified = verdict?.passed ?? false;
  if (headSha === target.sha) {
    // Already merged, perhaps by a run whose report was lost. After landing, the diff needs the earlier base commit.
    const earlier = isLanding && job.baseSha !== null && (await store.fetchCommit(job.baseSha)) ? job.baseSha : null;
    return { headSha, baseSha: earlier ?? base.sha, verified };
  }
  if (verdict && !verdict.passed)
    throw refused(`${source.name} was not merged into ${target.name}.\n${verdict.log}`, { resolvable: true });
  const push = { branch: target.name, head: headSha, expected: target.sha };
  const isPushed = await pushBranch(store, push).catch((error) => {
    throw error instanceof OutcomeError ? refused(error.message) : error;
  });
  return isPushed ? { headSha: store.branchCommits.onHost(headSha), baseSha: base.sha, verified } : null;
}

/** The commit of the initiative's branch to merge. A landing takes only the one that was approved. */
async function headToMerge(store: Store, { spec: { initiative, job } }: Context, tips: Tips): Promise<string | null> {
  if (tips.branch === job.knownHeadSha) return tips.branch;
  if (job.action === "land") {
    await store.fetchTip(store.context.spec.project.defaultBranch, tips.base);
    if (await holdsKnownHead(store, tips.base, job)) return job.knownHeadSha;
  }
  if (await inspectBranch(store, tips, job))
    throw refused(`The branch ${initiative.branch} has lost finished tasks. Its last commit was ${job.knownHeadSha}.`);
  if (job.action === "land") throw refused(`The branch ${initiative.branch} has moved since it was approved.`);
  return tips.branch;
}

/** The commit that has both sides: one of them if it holds the other, and otherwise a new merge. */
async function combine(store: Store, context: Context, target: Side, source: Side): Promise<string> {
  const ancestor = await mergeBase(store, target.sha, source.sha);
  if (ancestor === null) throw refused(`${source.name} and ${target.name} have no history in common.`);
  await useAttributesOf(store, target.sha);
  if (ancestor === source.sha) return target.sha;
  if (ancestor === target.sha) return source.sha;
  const merge = await mergeCommits(store.git, target.sha, source.sha);
  if (!merge.isClean) {
    const files = listOf(reportedPaths(merge.conflicts), 50);
    throw refused(`${source.name} conflicts with ${target.name} in ${files}.\n${merge.messages}`, { resolvable: true });
  }
  const { initiative, project } = context.spec;
  const message = `Merge ${source.name} into ${target.name}\n\n${quoted(initiative.name, project.secrets)}\n`;
  return store.branchCommits.create(merge.tree, [target.sha, source.sha], message);
}
