import { existsSync, renameSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename } from "node:fs/promises";
import { join } from "node:path";
import { removeTree } from "./remove-tree.ts";
import type { Sandbox } from "./sandbox.ts";
import { isStillSealed, seal } from "./seal.ts";

const SAVED = "/coxswain/install";
const COPY_IN = `[ -d ${SAVED}/node_modules ] && cp -a ${SAVED}/* .`;
/** Fails if any package has an install script, whose output may depend on the project's other files. */
const COPY_IN_UNSCRIPTED = `grep -q hasInstallScript ${SAVED}/node_modules/.package-lock.json; [ $? = 1 ] && ${COPY_IN}`;
const COPY_OUT = `
[ -d node_modules ] && [ ! -L node_modules ] && cp -a node_modules ${SAVED} || exit
for file in package.json package-lock.json npm-shrinkwrap.json yarn.lock; do
  [ ! -f $file ] || cp $file ${SAVED} || exit
done`;

/**
 * The `node_modules` of a project's latest install, kept so that later setups can skip it. Each sandbox gets its own
 * copy, so none can change what another sees. A failure here only makes a setup slower.
 */
export class SavedInstalls {
  readonly #directory: string;
  readonly #underWay = new Map<string, Promise<unknown>>();
  #copiesUnderWay = 0;

  constructor(directory: string) {
    this.#directory = directory;
  }

  /** Settles when the install that another run is making under this key has been saved, or has failed. */
  underWay(key: string): Promise<unknown> | undefined {
    return this.#underWay.get(key);
  }

  has(key: string): boolean {
    return existsSync(join(this.#directory, key));
  }

  /** Returns false if the copy could not be `exact`, or if it failed, which may leave a partial `node_modules`. */
  async copyInto(sandbox: Sandbox, key: string, { exact }: { exact: boolean }): Promise<boolean> {
    const saved = { source: join(this.#directory, key), target: SAVED, writable: false };
    this.#copiesUnderWay++;
    try {
      if (!(await isStillSealed(saved.source)))
        return await removeTree(saved.source).then(
          () => false,
          () => false,
        );
      return (await sandbox.runScript(exact ? COPY_IN_UNSCRIPTED : COPY_IN, [], [saved])).code === 0;
    } finally {
      this.#copiesUnderWay--;
    }
  }

  /** Saves the packages once `install` resolves to true. No agent's code may have run in the sandbox. */
  async saveAfter(install: Promise<boolean>, sandbox: Sandbox, key: string): Promise<void> {
    const saving = install.then((passed) => (passed ? this.#save(sandbox, key) : undefined)).catch(() => {});
    this.#underWay.set(key, saving);
    await saving;
    this.#underWay.delete(key);
  }

  async #save(sandbox: Sandbox, key: string): Promise<void> {
    const draft = await mkdtemp(join(sandbox.directory, "install-"));
    const { code } = await sandbox.runScript(COPY_OUT, [], [{ source: draft, target: SAVED, writable: true }]);
    if (code !== 0) return;
    await seal(draft);
    await mkdir(this.#directory, { recursive: true });
    await rename(draft, join(this.#directory, key));
    for (const older of (await readdir(this.#directory)).filter((name) => name !== key)) {
      if (this.#copiesUnderWay > 0) return;
      // Renamed synchronously before it is deleted, so that no run can start to copy a half-deleted install.
      const discarded = `${draft}-${older}`;
      renameSync(join(this.#directory, older), discarded);
      await removeTree(discarded);
    }
  }
}
