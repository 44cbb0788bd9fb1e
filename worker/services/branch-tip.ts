/** Nothing tells the server when someone else moves an initiative's branch, so it looks whenever a person reviews. */
import { AppError } from "../../core/errors.ts";
import { type InitiativeRow, initiativeTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { listBranches, remoteOf } from "../../durable-objects/shared/git-remote.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import type { ParsedBody } from "./caller.ts";

const INSPECTION_WAIT_MS = 15_000;
const POLL_MS = 200;

/** `stale` says why the initiative's head and diff may not be the branch's, and is null if they are. */
type Refreshed = { initiative: InitiativeRow; stale: string | null; isUnreachable?: true };

/** Compares the branch with the initiative's head and, if they differ, waits a while for a runner to inspect it. */
export async function refreshHead(scope: Scope, stored: InitiativeRow): Promise<Refreshed> {
  const { env } = scope;
  const { workspaceId, initiativeId, branch, headSha } = stored;
  if (stored.status !== "active") return { initiative: stored, stale: null };
  let tip: string | null;
  try {
    const remote = await remoteOf(scope, await readRow(scope, projectTable, stored.projectId));
    tip = (await listBranches(remote)).tips.get(branch) ?? null;
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    return { initiative: stored, stale: `The branch could not be read. ${error.message}`, isUnreachable: true };
  }
  const address = { workspaceId, initiativeId };
  let state = await sendAction(env, address, "noteBranchTip", { tip, comparedWith: headSha }, { fromWorker: true });
  if (!state.isInspecting) return { initiative: state.initiative, stale: null };
  for (const deadline = Date.now() + INSPECTION_WAIT_MS; state.isInspecting && !state.isMerging; ) {
    if (Date.now() > deadline) break;
    await scheduler.wait(POLL_MS);
    state = await sendAction(env, address, "readInspection", undefined, { fromWorker: true });
  }
  const { initiative, isInspecting } = state;
  if (initiative.headSha === tip) return { initiative, stale: null };
  const cause = isInspecting
    ? "a runner has yet to inspect it"
    : "it could not be inspected, perhaps because the runner is of an older version. A sync brings it up to date";
  return { initiative, stale: `The branch ${branch} has moved, and ${cause}.` };
}

/** For before an approval. One that neither lands nor names a commit does not depend on what the branch holds. */
export async function requireFreshHead(
  scope: Scope,
  id: string,
  approval: ParsedBody<"POST /initiatives/{id}/approve">,
): Promise<void> {
  const stored = await readRow(scope, initiativeTable, id);
  const isAboutCommit = approval.land || approval.headSha !== undefined;
  if (stored.mode !== "review") return;
  const { stale, isUnreachable } = await refreshHead(scope, stored);
  // A landing looks again itself, and reports to the inbox. But without a head there would be no landing.
  if (stale && isAboutCommit && !(isUnreachable && stored.headSha)) throw new AppError("CONFLICT", stale);
}
