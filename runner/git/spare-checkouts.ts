import { mkdirSync, mkdtempSync, renameSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { Mount } from "../sandbox/launch.ts";
import { removeTree } from "../sandbox/remove-tree.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import type { Attributes } from "./commits.ts";
import { Git } from "./git.ts";
import { createGitDirectory, PRIVATE_CONFIG } from "./layout.ts";

/** The delay keeps this work from competing with runs that are starting. A shorter run leaves no spare. */
const PREPARE_AFTER_MS = 400;
const KEEP_MS = 10 * 60_000;

/** A commit to check out, and the store that holds its objects. */
type Source = { projectId: string; objects: Mount; commit: string; attributes: Attributes };
type Spare = { projectId: string; folder: string; hasAttributes: boolean; expiry: NodeJS.Timeout };

/**
 * Checkouts made ahead of time, so that a project's next run writes only the files that differ. Each run takes one and
 * prepares another. No sandbox can see them, so they hold exactly what git wrote.
 */
export class SpareCheckouts {
  readonly #directory: string;
  #spares: Spare[] = [];

  constructor(directory: string) {
    this.#directory = directory;
  }

  /** Moves a spare's files and index to these paths. Null if there is none. */
  take(projectId: string, to: { files: string; index: string }): { hasAttributes: boolean } | null {
    const spare = this.#spares.findLast((candidate) => candidate.projectId === projectId);
    if (!spare) return null;
    try {
      // git rereads each file that is not older than the index. These cannot have changed, so date the index later.
      const later = new Date(Date.now() + 2000);
      utimesSync(join(spare.folder, "git/index"), later, later);
      // The index moves first: without it, git would not know which of the files to remove.
      renameSync(join(spare.folder, "git/index"), to.index);
      renameSync(join(spare.folder, "files"), to.files);
      return spare;
    } catch {
      return null;
    } finally {
      this.#discard(spare, PREPARE_AFTER_MS);
    }
  }

  /** Prepares a spare after a short delay, unless the run's sandbox has closed by then. Never rejects. */
  async prepareSoon(source: Source, sandbox: Sandbox): Promise<void> {
    await delay(PREPARE_AFTER_MS, undefined, { ref: false });
    if (!sandbox.isClosed) await this.#prepare(source, sandbox).catch(() => {});
  }

  /** Removes all spares, including any that a killed runner left. A failure only wastes space, so it is ignored. */
  async clear(): Promise<void> {
    for (const { expiry } of this.#spares.splice(0)) clearTimeout(expiry);
    await removeTree(this.#directory).catch(() => {});
  }

  async #prepare(source: Source, sandbox: Sandbox): Promise<void> {
    const { projectId, attributes } = source;
    if (attributes === "lfs") return;
    mkdirSync(this.#directory, { recursive: true });
    const folder = mkdtempSync(join(this.#directory, "spare-"));
    try {
      await checkOutInto(folder, source, sandbox);
    } catch {
      return removeTree(folder);
    }
    const expiry = setTimeout(() => this.#discard(spare, 0), KEEP_MS).unref();
    const spare = { projectId, folder, hasAttributes: attributes !== "none", expiry };
    this.#spares.push(spare);
  }

  #discard(spare: Spare, afterMs: number): void {
    this.#spares = this.#spares.filter((other) => other !== spare);
    clearTimeout(spare.expiry);
    setTimeout(() => removeTree(spare.folder).catch(() => {}), afterMs).unref();
  }
}

async function checkOutInto(folder: string, { objects, commit }: Source, sandbox: Sandbox): Promise<void> {
  const target = "/coxswain/spare";
  mkdirSync(join(folder, "files"));
  createGitDirectory(join(folder, "git"), PRIVATE_CONFIG, {
    HEAD: `${commit}\n`,
    "objects/info/alternates": `${objects.target}/objects\n`,
  });
  const shells = sandbox.shells([{ source: folder, target, writable: true }]);
  const place = { shells, gitDirectory: `${target}/git`, workTree: `${target}/files`, inputs: objects };
  try {
    await new Git(sandbox.machine, place).script("exec nice -n 19 git read-tree --reset -u HEAD");
  } finally {
    await shells.close();
  }
}
