import { transferError } from "../git/gateway.ts";
import { withRetries } from "../git/http.ts";
import type { Store } from "../git/store.ts";

/** Moves a branch to `head` only if it is at `expected`, where null means that it does not exist. False if it is not. */
export function pushBranch(store: Store, branch: string, head: string, expected: string | null): Promise<boolean> {
  const { gateway } = store;
  const ref = `refs/heads/${branch}`;
  const args = ["push", "--porcelain", `--force-with-lease=${ref}:${expected ?? ""}`, gateway.url, `${head}:${ref}`];
  return withRetries(`The git host refused the push to ${branch}`, gateway.signal, async () => {
    const result = await store.transfer(args);
    if (result.code === 0) return true;
    // The push may have gone through with its answer lost, or lost a race on the host itself.
    const tip = (await gateway.branches()).get(branch) ?? null;
    if (tip !== expected) return tip === head;
    throw transferError(result);
  });
}
