import { randomUUID } from "node:crypto";
import { mkdir, mkdtemp, readFile, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { takeLock } from "../lock.ts";
import { removeTree } from "../sandbox/remove-tree.ts";

export type RunnerFolder = {
  /** The same on every start, so that the server can tell a restart from a new runner. */
  runnerId: string;
  runsDirectory: string;
  createRunFolder(): Promise<string>;
  release(): void;
};

/** Takes the folder for this runner alone, and clears the runs that a killed one left in it. */
export async function claimRunnerFolder(directory: string): Promise<RunnerFolder> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  const lock = takeLock(join(directory, "runner.lock"), 0);
  if (!lock) throw new Error(`Another runner is using ${directory}. Stop it, or give this one a folder of its own.`);
  try {
    const runs = resolve(directory, "runs");
    // A failure only wastes space, since new runs get new folder names.
    await removeTree(runs).catch(() => {});
    await mkdir(runs, { recursive: true });
    return {
      runnerId: await readOrCreateId(join(directory, "runner-id")),
      runsDirectory: runs,
      createRunFolder: () => mkdtemp(join(runs, "run-")),
      release: lock.release,
    };
  } catch (error) {
    lock.release();
    throw error;
  }
}

async function readOrCreateId(file: string): Promise<string> {
  const stored = await readFile(file, "utf8").catch(() => "");
  if (/^[\w-]{1,100}$/.test(stored.trim())) return stored.trim();
  const created = randomUUID();
  await writeFile(file, `${created}\n`);
  return created;
}
