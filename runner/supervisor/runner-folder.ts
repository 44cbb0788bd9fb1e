import { randomUUID } from "node:crypto";
import { mkdir, mkdtemp, readFile, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { takeLock } from "../lock.ts";
import { trustedShells } from "../sandbox/shell-pool.ts";

export type RunnerFolder = {
  /** The same on every start, so that the server can tell a restart from a new runner. */
  runnerId: string;
  createRunFolder(): Promise<string>;
  removeRunFolder(path: string): Promise<void>;
  release(): void;
};

/** Takes the folder for this runner alone, and clears the runs that a killed one left in it. */
export async function claimRunnerFolder(directory: string): Promise<RunnerFolder> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  const lock = takeLock(join(directory, "runner.lock"), 0);
  if (!lock) throw new Error(`Another runner is using ${directory}. Stop it, or give this one a folder of its own.`);
  try {
    const runs = resolve(directory, "runs");
    // What cannot be removed only takes up space: new runs get new names.
    await removeTree(runs).catch(() => {});
    await mkdir(runs, { recursive: true });
    return {
      runnerId: await readOrCreateId(join(directory, "runner-id")),
      createRunFolder: () => mkdtemp(join(runs, "run-")),
      removeRunFolder: removeTree,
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

/** Some tools, such as Go's module cache, leave folders that are not writable. */
const REMOVE = 'rm -rf -- "$1" 2>/dev/null || { [ -L "$1" ] || chmod -R u+rwX -- "$1" || :; rm -rf -- "$1"; }';

/** With the system's `rm`, since Node's keeps the runner's one thread busy for every file. */
export async function removeTree(path: string): Promise<void> {
  const env = { PATH: `/usr/bin:/bin:${process.env.PATH}` };
  const { code, stderr } = await trustedShells.run({ script: REMOVE, command: [resolve(path)], cwd: "/", env });
  if (code !== 0) throw new Error(`${path} could not be removed: ${stderr.trim()}`);
}
