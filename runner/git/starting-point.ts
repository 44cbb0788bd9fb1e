import { MAX_REPORTED_PATHS, type Work } from "../../core/contracts/runner.ts";
import { OutcomeError } from "../outcome-error.ts";
import { type Change, changesBetween, reportedPaths } from "./changes.ts";
import { mergeBase } from "./history.ts";
import { downloadLfsObjects } from "./lfs-transfer.ts";
import { applyWork, mergeUnderNames, useAttributesOf } from "./merge.ts";
import type { Store } from "./store.ts";
import { loadWork, UnusableWorkError } from "./work.ts";

/** The commit that a task's run checks out, and the saved work that goes on top of it. */
export type StartingPoint = {
  baseSha: string;
  changes: Change[];
  conflicts: string[];
  resolving: Work["resolving"];
  /** The commit of the base branch that is merged into the changes, if this task merges the base branch. */
  mergedSha?: string;
};

export async function startingPoint(
  store: Store,
  work: Work | null,
  rebase: boolean,
  startSha?: string,
): Promise<StartingPoint> {
  const tip = await store.fetchStart(await store.tips());
  if (work === null) {
    const baseSha = (!rebase && startSha) || tip;
    if (baseSha !== tip) await store.fetchCommit(baseSha);
    return { baseSha, changes: [], conflicts: [], resolving: undefined };
  }
  await load(store, work);
  if (!rebase) {
    const changes = await changesBetween(store.git, work.baseSha, work.commitSha);
    return { baseSha: work.baseSha, changes, conflicts: [], resolving: work.resolving };
  }
  await useAttributesOf(store, tip);
  const merge = await applyWork(store, work, tip);
  const conflicts = reportedPaths(merge.conflicts);
  const changes = await changesBetween(store.git, tip, merge.tree);
  if (conflicts.length === 0) return { baseSha: tip, changes, conflicts, resolving: work.resolving };
  // An earlier conflict may still be unresolved, so keep its files and its starting commit.
  const files = [...new Set([...conflicts, ...(work.resolving?.files ?? [])])].slice(0, MAX_REPORTED_PATHS);
  const resolving = { fromSha: work.resolving?.fromSha ?? work.baseSha, toSha: tip, files };
  return { baseSha: tip, changes, conflicts, resolving };
}

async function load(store: Store, work: Work): Promise<void> {
  try {
    await loadWork(store, work, { strict: false });
  } catch (error) {
    if (!(error instanceof UnusableWorkError)) throw error;
    throw new OutcomeError({ kind: "blocked", reason: `The task's saved work cannot be restored. ${error.message}` });
  }
  // A working copy copies the store's list of shallow commits when it is made, so these must be fetched first.
  for (const sha of work.resolving ? [work.resolving.fromSha, work.resolving.toSha] : []) await store.fetchCommit(sha);
}

/** Starts on a commit that may be a stranger's. It is kept out of the warm clone, which other runs copy. */
export async function startOnUntrustedHead(store: Store, head: { ref: string; sha: string }): Promise<StartingPoint> {
  await store.fetchStart(await store.tips());
  await store.transfer(["fetch", "--quiet", "--no-tags", "--depth=1", store.gateway.url, head.ref]);
  if (!(await store.fetchCommit(head.sha)))
    throw new OutcomeError({ kind: "blocked", reason: `The pull request no longer has the commit ${head.sha}.` });
  return { baseSha: head.sha, changes: [], conflicts: [], resolving: undefined };
}

/** The branch's tip with the base branch merged into its files, and any conflict left in them. */
export async function startOnBaseMerge(store: Store): Promise<StartingPoint> {
  const { initiative, project } = store.context.spec;
  const tips = await store.tips();
  const tip = await store.fetchStart(tips);
  await store.fetchTip(project.defaultBranch, tips.base);
  const ancestor = await mergeBase(store, tip, tips.base);
  if (ancestor === null) {
    const reason = `${project.defaultBranch} and ${initiative.branch} have no history in common.`;
    throw new OutcomeError({ kind: "blocked", reason });
  }
  await useAttributesOf(store, tip);
  await downloadLfsObjects(store, tips.base);
  const merge = await mergeUnderNames(store, { "initiative-branch": tip, "base-branch": tips.base });
  const conflicts = reportedPaths(merge.conflicts);
  return {
    baseSha: tip,
    changes: await changesBetween(store.git, tip, merge.tree),
    conflicts,
    resolving: conflicts.length > 0 ? { fromSha: ancestor, toSha: tips.base, files: conflicts } : undefined,
    mergedSha: tips.base,
  };
}
