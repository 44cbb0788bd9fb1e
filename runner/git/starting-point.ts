import { MAX_REPORTED_PATHS, type Work } from "../../core/contracts/runner.ts";
import { OutcomeError } from "../outcome-error.ts";
import { type Change, changesBetween, reportedPaths } from "./changes.ts";
import { applyWork, useAttributesOf } from "./merge.ts";
import type { Store } from "./store.ts";
import { loadWork, UnusableWorkError } from "./work.ts";

/** The commit that a task's run checks out, and the saved work that goes on top of it. */
export type StartingPoint = {
  baseSha: string;
  changes: Change[];
  conflicts: string[];
  resolving: Work["resolving"];
  /** The commit of the base branch that the changes take in. */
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
  // An earlier conflict may not be resolved yet, so its other side still counts.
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
  // A working copy takes the store's list of cut-off commits when it is made, so fetch these first.
  for (const sha of work.resolving ? [work.resolving.fromSha, work.resolving.toSha] : []) await store.fetchCommit(sha);
}

/** A pull request's head. It may be a stranger's, so it stays out of the warm clone that other runs copy. */
export async function startOnUntrustedHead(store: Store, head: { ref: string; sha: string }): Promise<StartingPoint> {
  await store.fetchStart(await store.tips());
  await store.transfer(["fetch", "--quiet", "--no-tags", "--depth=1", store.gateway.url, head.ref]);
  if (!(await store.fetchCommit(head.sha))) {
    throw new OutcomeError({ kind: "blocked", reason: `The pull request no longer has the commit ${head.sha}.` });
  }
  return { baseSha: head.sha, changes: [], conflicts: [], resolving: undefined };
}
