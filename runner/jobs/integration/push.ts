import { adviceOnUnsignedPush } from "../../../core/github/signatures.ts";
import { transferError } from "../../git/gateway.ts";
import { withRetries } from "../../git/http.ts";
import type { Store } from "../../git/store.ts";

type Push = {
  branch: string;
  head: string;
  /** Null means that the branch does not exist. */
  expected: string | null;
  /** A pack of all that the host lacks, if one has been made. */
  packFile?: string;
};

/**
 * Moves a branch to `head` only if it is at `expected`. False if it is not. Where the repository requires signatures
 * the branch gets a signed copy, so what is reported afterwards must go through `store.branchCommits.onHost`.
 */
export function pushBranch(store: Store, push: Push): Promise<boolean> {
  return store.branchCommits.whenSigned(push.branch, push.head, (head) =>
    moveBranch(store, head === push.head ? push : { ...push, head, packFile: undefined }),
  );
}

async function moveBranch(store: Store, { packFile, ...push }: Push): Promise<boolean> {
  const { gateway } = store;
  const { branch, head, expected } = push;
  // Sending the pack ourselves is much cheaper than `git push`, which is kept for whenever that does not succeed.
  if (packFile && (await gateway.offerPack(packFile, push))) return true;
  const ref = `refs/heads/${branch}`;
  const args = ["push", "--porcelain", `--force-with-lease=${ref}:${expected ?? ""}`, gateway.url, `${head}:${ref}`];
  return withRetries(`The git host refused the push to ${branch}`, gateway, async () => {
    const result = await store.transfer(args);
    if (result.code === 0) return true;
    // The push may have gone through with its answer lost, or lost a race on the host itself.
    const tip = (await gateway.branches()).get(branch) ?? null;
    if (tip !== expected) return tip === head;
    const error = transferError(result);
    error.message += adviceOnUnsignedPush(error.message, store.context.spec.commits?.canSign === true);
    throw error;
  });
}
