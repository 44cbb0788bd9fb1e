import { OutcomeError } from "../outcome-error.ts";
import type { StartingPoint } from "./starting-point.ts";
import type { Store } from "./store.ts";

/** A pull request's head. It may be a stranger's, so it stays out of the warm clone that other runs copy. */
export async function startOnReviewedHead(store: Store, head: { ref: string; sha: string }): Promise<StartingPoint> {
  await store.fetchStart(await store.tips());
  await store.transfer(["fetch", "--quiet", "--no-tags", "--depth=1", store.gateway.url, head.ref]);
  if (!(await store.fetchCommit(head.sha))) {
    throw new OutcomeError({ kind: "blocked", reason: `The pull request no longer has the commit ${head.sha}.` });
  }
  return { baseSha: head.sha, changes: [], conflicts: [], resolving: undefined };
}
