import type { Rewrite, Verdict, VerifyOptions } from "../../../core/contracts/side-jobs.ts";
import type { Store } from "../../git/store.ts";
import { checkOut, mayDifferFrom, type WorkingCopy } from "../../git/working-copy.ts";
import type { ShellResult } from "../../sandbox/shell.ts";
import { pause } from "../../timing.ts";
import { beyond, rewritesBetween, snapshot } from "./rewrites.ts";
import { verifyElsewhere } from "./verify-elsewhere.ts";

/** A command that is killed, as for lack of memory, is run again before the commit is blamed. */
const MAX_TRIES = 3;
/** Long enough for a timestamp in seconds to change. */
const BETWEEN_RUNS_MS = 1000;

type Try = { stage: "setup" | "verify"; result: ShellResult | null; rewrites?: Rewrite[]; repairs?: Rewrite[] };

/** Sets up and verifies exactly this commit, in a sandboxed copy that nothing else has touched. */
export async function verifyCommit(store: Store, commit: string, options: VerifyOptions): Promise<Verdict> {
  if (store.host.workspace) return verifyElsewhere(store, commit, options);
  for (let tries = 1; ; tries++) {
    const { stage, result, rewrites, repairs } = await tryCommit(store, commit, options);
    if (result === null || result.ending === "passed") return { passed: true, rewrites, repairs };
    if (result.ending === "killed" && tries < MAX_TRIES) continue;
    return { passed: false, suspectsProject: result.ending !== "failed", log: result.log, stage, rewrites };
  }
}

async function tryCommit(store: Store, commit: string, { usual }: VerifyOptions): Promise<Try> {
  const copy = await checkOut(store, commit);
  try {
    const setup = await copy.runSetup({ exact: true });
    if (setup && setup.ending !== "passed") return { stage: "setup", result: setup };
    const isPristine = setup === null && !(await mayDifferFrom(store, commit));
    const before = await (isPristine ? store.commits.treeOf(commit) : snapshot(copy));
    const result = await copy.runVerify();
    const after = await snapshot(copy);
    const rewrites = await rewritesBetween(copy, before, after);
    const unusual = usual && result?.ending === "passed" ? beyond(rewrites, usual) : [];
    const repairs = unusual.length === 0 ? [] : beyond(unusual, await rewritesOfSecondRun(store, copy, after));
    return { stage: "verify", result, rewrites, repairs };
  } finally {
    // Deleting installed dependencies takes seconds, which the push need not wait for.
    store.inBackground(copy.remove());
  }
}

/** A repair is made once. What is changed again, like a timestamp, was no repair. */
async function rewritesOfSecondRun(store: Store, copy: WorkingCopy, before: string): Promise<Rewrite[]> {
  await pause(BETWEEN_RUNS_MS, store.context.signal);
  await copy.runVerify();
  return rewritesBetween(copy, before, await snapshot(copy));
}
