import { OutcomeError } from "../outcome-error.ts";
import { changesBetween, reportedPaths } from "./changes.ts";
import { mergeBase } from "./history.ts";
import { downloadLfsObjects } from "./lfs-transfer.ts";
import { mergeUnderNames, useAttributesOf } from "./merge.ts";
import type { StartingPoint } from "./starting-point.ts";
import type { Store } from "./store.ts";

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
