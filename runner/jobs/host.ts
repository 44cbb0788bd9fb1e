import { mkdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Verdict } from "../../core/contracts/side-jobs.ts";
import { CloneCache } from "../git/cache.ts";
import { requireRecentGit } from "../git/git.ts";
import { SpareCheckouts } from "../git/spare-checkouts.ts";
import type { Store } from "../git/store.ts";
import { inspectMachine, type Machine } from "../sandbox/machine.ts";

/** What the runs on one machine share. */
export type Host = {
  /** How runs are isolated; null when they are not. */
  readonly sandbox: string | null;
  /** Why there is no sandbox, and how to get one. */
  readonly sandboxWarning: string | null;
  readonly machine: Machine;
  readonly cache: CloneCache;
  readonly spares: SpareCheckouts;
  /** In a container: the one place for its run's files, where a saved setup may have left some already. */
  readonly workspace?: string;
  /** In a container: has a commit verified in another. */
  readonly verifyElsewhere?: (store: Store, commit: string, lfs: string[]) => Promise<Verdict>;
  /** Where harnesses that are installed on demand are kept. */
  readonly harnessFolder: string;
};

type HostOptions = {
  /** Holds the warm clones, and is kept between starts. */
  directory: string;
  /** Folders that no run may see. */
  hiddenPaths: string[];
  /** The runner's environment, of which commands get an allowed part. */
  env?: NodeJS.ProcessEnv;
};

export async function createHost({ directory, hiddenPaths, env = process.env }: HostOptions): Promise<Host> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  const hidden = [directory, ...hiddenPaths].map((path) => resolve(path));
  const machine = await inspectMachine(env, hidden);
  const spares = new SpareCheckouts(resolve(directory, "spares"));
  await Promise.all([requireRecentGit(machine), spares.clear()]);
  return {
    sandbox: machine.bwrap ? "bubblewrap" : null,
    sandboxWarning: machine.warning,
    machine,
    cache: new CloneCache(join(resolve(directory), "clones")),
    spares,
    harnessFolder: resolve(env.CW_HARNESS_DIR || join(directory, "harnesses")),
  };
}
