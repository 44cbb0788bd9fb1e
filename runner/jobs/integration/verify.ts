import type { Verdict } from "../../../core/contracts/side-jobs.ts";
import type { Store } from "../../git/store.ts";
import { checkOut } from "../../git/working-copy.ts";
import type { ShellResult } from "../../sandbox/shell.ts";
import { verifyElsewhere } from "./verify-elsewhere.ts";

/** A command that is killed, as for lack of memory, is run again before the commit is blamed. */
const MAX_TRIES = 3;

/**
 * Sets up and verifies exactly this commit, in a sandboxed copy that nothing else has touched.
 * `lfs` names the artifacts that hold its LFS objects which are not pushed yet.
 */
export async function verifyCommit(store: Store, commit: string, lfs: string[] = []): Promise<Verdict> {
  if (store.host.workspace) return verifyElsewhere(store, commit, lfs);
  for (let tries = 1; ; tries++) {
    const { stage, result } = await tryCommit(store, commit);
    if (result === null || result.ending === "passed") return { passed: true };
    if (result.ending === "killed" && tries < MAX_TRIES) continue;
    return { passed: false, suspectsProject: result.ending !== "failed", log: result.log, stage };
  }
}

async function tryCommit(
  store: Store,
  commit: string,
): Promise<{ stage: "setup" | "verify"; result: ShellResult | null }> {
  const copy = await checkOut(store, commit);
  try {
    const setup = await copy.runSetup({ exact: true });
    if (setup && setup.ending !== "passed") return { stage: "setup", result: setup };
    return { stage: "verify", result: await copy.runVerify() };
  } finally {
    // Deleting installed dependencies takes seconds, which the push need not wait for.
    store.inBackground(copy.remove());
  }
}
