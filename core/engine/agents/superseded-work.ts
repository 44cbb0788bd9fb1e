/** Removes the stored files that only an execution's earlier checkpoints need, so that storage follows the work's size. */

import type { Work } from "../../contracts/runner.ts";
import type { CheckpointRow } from "../../tables/initiative-object.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { SMALL_PART_BYTES } from "../../work-parts.ts";
import type { Decision } from "../kernel/decision.ts";

/** How much superseded work an agent keeps, newest first, so that its earlier turns can still be forked. */
const KEPT_FOR_FORKS_BYTES = 1_000_000;

type StoredFile = { artifact: string; bytes: number };

/** An older runner gives no sizes, so what it stored is never removed. */
function filesOf(work: CheckpointRow["work"]): StoredFile[] {
  if (!work?.parts || work.removed) return [];
  return [...work.parts, ...(work.lfs ? [{ artifact: work.lfs, bytes: work.lfsBytes ?? 0 }] : [])];
}

const artifactsOf = (work: CheckpointRow["work"]) => filesOf(work).map(({ artifact }) => artifact);

/** Nearly every turn supersedes a small part. Those are not counted, and stay as long as their turn's other files. */
const countedBytes = (files: StoredFile[]) =>
  files.reduce((sum, { bytes }) => sum + (bytes < SMALL_PART_BYTES ? 0 : bytes), 0);

/** Gives an execution its new work, and removes what that supersedes. */
export function replaceWork(d: Decision, execution: ExecutionRow, work: Work | null): void {
  const kept = new Set(artifactsOf(work));
  const notKept = (other: CheckpointRow["work"]) => filesOf(other).filter(({ artifact }) => !kept.has(artifact));
  const superseded = notKept(execution.work);
  d.executions.update(execution, { work });
  if (countedBytes(superseded) === 0) return;

  let roomBytes = KEPT_FOR_FORKS_BYTES;
  const ofAgent = { agentId: execution.agentId ?? "" };
  for (const checkpoint of d.store.checkpoint.find(ofAgent, { orderBy: ["position"], descending: true })) {
    const files = notKept(checkpoint.work);
    if (countedBytes(files) <= roomBytes) {
      roomBytes -= countedBytes(files);
      for (const { artifact } of files) kept.add(artifact);
    } else if (checkpoint.work) {
      superseded.push(...files);
      d.store.checkpoint.update(checkpoint.id, { work: { ...checkpoint.work, removed: true } });
    }
  }
  removeUnlessUsed(d, new Set(superseded.map(({ artifact }) => artifact).filter((artifact) => !kept.has(artifact))));
}

/** Forks, races and previews share stored files with the work that they came from. */
function removeUnlessUsed(d: Decision, artifacts: Set<string>): void {
  if (artifacts.size === 0) return;
  const users = [
    ...d.executions.select(["work"], {}),
    ...d.previews.select(["work"], {}),
    ...d.store.checkpoint.select(["work"], {}),
  ];
  for (const artifact of users.flatMap(({ work }) => artifactsOf(work))) artifacts.delete(artifact);
  if (artifacts.size > 0) d.owe({ kind: "delete_artifacts", references: [...artifacts] });
}
