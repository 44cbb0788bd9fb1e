/** Reads the diffs that runners store in R2. */

import type { FilePatch } from "../../core/contracts/review.ts";
import { type DiffRef, storedDiffSchema } from "../../core/contracts/runner.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { contextOf } from "../../core/patch.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { type InitiativeAddress, readArtifact } from "../../durable-objects/shared/artifacts.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import { refreshHead } from "./branch-tip.ts";
import type { ParsedBody } from "./caller.ts";

type DiffOwner = InitiativeAddress & { diff: DiffRef | null };

export async function readDiff({ env }: Scope, owner: DiffOwner) {
  if (!owner.diff) return { baseSha: null, headSha: null, files: [] };
  return storedDiffSchema.parse(await (await readArtifact(env.ARTIFACTS, owner, owner.diff.index)).json());
}

/** The diff of the initiative's branch as it now stands. An approval that names no commit then means this one. */
export async function showBranchDiff(scope: Scope, id: string) {
  const stored = await readRow(scope, initiativeTable, id);
  const { initiative, stale } = await refreshHead(scope, stored);
  const { headSha, status } = initiative;
  const diff = await readDiff(scope, initiative);
  // The files' patches are read through the row in D1, which must have caught up by then.
  const awaitRows = headSha !== stored.headSha;
  if (status === "active") await sendAction(scope.env, initiative, "noteHeadShown", { headSha }, { awaitRows });
  return { ...diff, stale: stale ?? undefined };
}

export async function readPatch(scope: Scope, owner: DiffOwner, path: string): Promise<FilePatch> {
  const file = (await readDiff(scope, owner)).files.find((candidate) => candidate.path === path);
  if (!file || !owner.diff) throw new AppError("NOT_FOUND", `The diff does not change "${path}".`);
  const { offset, length } = file;
  const stored = length > 0 && (await readArtifact(scope.env.ARTIFACTS, owner, owner.diff.patches, { offset, length }));
  return { ...file, patch: stored ? await stored.text() : "" };
}

/** The lines of the diff around the place that a new comment thread is on. */
export async function contextOfThread(scope: Scope, id: string, thread: ParsedBody<"POST /initiatives/{id}/threads">) {
  const { taskId, path, side, line } = thread;
  const owner = await (taskId ? readRow(scope, taskViewTable, taskId) : readRow(scope, initiativeTable, id));
  const file = await readPatch(scope, owner, path);
  // Where the patch shows no lines, the comment is on the file as a whole.
  const showsLines = !file.binary && !file.truncated && file.additions + file.deletions > 0;
  const context = contextOf(file.patch, side, line) ?? (showsLines ? undefined : "");
  if (context === undefined) throw invalid(`The diff of "${path}" does not show line ${line} of its ${side} side.`);
  return context;
}
