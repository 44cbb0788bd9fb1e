/** Finds out what has become of a branch that someone else may have moved, and tells the server. */
import type { IntegrationJob, MergedResult, Report, Work } from "../../../core/contracts/runner.ts";
import { uploadDiff } from "../../git/diff.ts";
import { commitsSince, type LoggedCommit, mergeBase } from "../../git/history.ts";
import { applyWork, useAttributesOf } from "../../git/merge.ts";
import type { Store, Tips } from "../../git/store.ts";
import { loadWork, UnusableWorkError } from "../../git/work.ts";
import { isCommitOf } from "./message.ts";

/** The branch as the server last heard of it. */
type Known = Pick<IntegrationJob, "knownHeadSha" | "baseSha">;
type Fates = Pick<Extract<Report, { type: "inspected" }>, "lostTaskIds" | "rewritten">;

/** Reports the branch's tip, its diff and the merged tasks that it has lost. Returns whether it has lost any. */
export async function inspectBranch(store: Store, tips: Tips, known: Known): Promise<boolean> {
  const { context } = store;
  const tip = await store.fetchStart(tips);
  const baseSha = await lastBaseCommitIn(store, tip, tips.base);
  await useAttributesOf(store, tip);
  const fates = (await holdsKnownHead(store, tip, known))
    ? { lostTaskIds: [], rewritten: [] }
    : await traceResults(store, { tip, baseSha }, known);
  const diff = tips.branch === null ? null : (await uploadDiff(store.git, context, baseSha, tip)).diff;
  await context.channel.report({ type: "inspected", headSha: tips.branch, baseSha, diff, ...fates });
  return fates.lostTaskIds.length > 0;
}

/** The commit of the base branch that `commit` last took in. */
export async function lastBaseCommitIn(store: Store, commit: string, baseTip: string): Promise<string> {
  await store.fetchTip(store.context.spec.project.defaultBranch, baseTip);
  return (await mergeBase(store, baseTip, commit)) ?? baseTip;
}

/** Whether a fetched commit is the known head or comes after it. */
export async function holdsKnownHead(store: Store, tip: string, { knownHeadSha, baseSha }: Known): Promise<boolean> {
  if (knownHeadSha === null || knownHeadSha === tip) return true;
  if (!(await store.fetchCommit(knownHeadSha))) return false;
  if (await isAncestor(store, knownHeadSha, tip)) return true;
  // The clone may be too shallow to tell. The known head comes after its base, so history is needed only to there.
  await store.completeRange(`${baseSha && (await store.fetchCommit(baseSha)) ? baseSha : knownHeadSha}..${tip}`, [tip]);
  return isAncestor(store, knownHeadSha, tip);
}

/** The newest of `commits` that merged this result. One that a person has amended must still hold the work. */
export async function commitOf(store: Store, commits: LoggedCommit[], taskId: string, work: Work) {
  const commit = commits.find(({ message }) => isCommitOf(taskId, work, message));
  return commit && (commit.isOriginal || (await presenceOf(store, work, commit.sha)) !== "absent")
    ? commit.sha
    : undefined;
}

async function traceResults(store: Store, now: { tip: string; baseSha: string }, known: Known): Promise<Fates> {
  const { tip } = now;
  const since = known.baseSha && (await store.fetchCommit(known.baseSha)) ? known.baseSha : null;
  const commits = await commitsSince(store, since ?? now.baseSha, tip);
  const shas = new Set(commits.map(({ sha }) => sha));
  // After a squash, tasks that changed the same lines can be recognised only all together.
  const hasAll =
    since !== null &&
    known.knownHeadSha !== null &&
    (await store.has(known.knownHeadSha)) &&
    (await compare(store, { baseSha: since, commitSha: known.knownHeadSha }, tip)) === "present";

  async function find({ taskId, commitSha, work }: MergedResult): Promise<string | undefined> {
    if (shas.has(commitSha) || (await isAncestor(store, commitSha, tip))) return commitSha;
    const rebased = await commitOf(store, commits, taskId, work);
    return rebased ?? (hasAll || (await presenceOf(store, work, tip)) === "present" ? tip : undefined);
  }

  const fates: Fates = { lostTaskIds: [], rewritten: [] };
  for (const result of await store.context.channel.mergedResults()) {
    const commitSha = await find(result);
    if (commitSha === undefined) fates.lostTaskIds.push(result.taskId);
    else if (commitSha !== result.commitSha) fates.rewritten.push({ taskId: result.taskId, commitSha });
  }
  return fates;
}

async function presenceOf(store: Store, work: Work, commit: string) {
  try {
    await loadWork(store, work, { strict: false });
  } catch (error) {
    if (error instanceof UnusableWorkError) return "unclear";
    throw error;
  }
  return compare(store, work, commit);
}

/** A change is present in a commit if making it again there changes nothing. */
async function compare(store: Store, change: Pick<Work, "baseSha" | "commitSha">, commit: string) {
  const merge = await applyWork(store, change, commit);
  if (!merge.isClean) return "unclear";
  return merge.tree === (await store.commits.treeOf(commit)) ? "present" : "absent";
}

async function isAncestor(store: Store, commit: string, of: string): Promise<boolean> {
  return (await store.git.exec(["merge-base", "--is-ancestor", commit, of])).code === 0;
}
