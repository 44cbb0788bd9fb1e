import { mkdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import { CloneCache } from "../git/cache.ts";
import { requireRecentGit } from "../git/git.ts";
import { SpareCheckouts } from "../git/spare-checkouts.ts";
import type { StoreHost } from "../git/store.ts";
import { inspectMachine } from "../sandbox/machine.ts";

/** What all the runs on one machine share. */
export type Host = StoreHost & {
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
  const cache = new CloneCache(resolve(directory, "clones"));
  await Promise.all([requireRecentGit(machine), spares.clear(), cache.prune()]);
  return {
    machine,
    cache,
    spares,
    harnessFolder: resolve(env.CW_HARNESS_DIR || join(directory, "harnesses")),
  };
}
