import { createHash, randomUUID } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, statSync, utimesSync } from "node:fs";
import { readdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { remember } from "../../core/remember.ts";
import { PackageCaches } from "../sandbox/package-caches.ts";
import { removeTree } from "../sandbox/remove-tree.ts";
import { SavedInstalls } from "../sandbox/saved-installs.ts";
import {
  type CacheContents,
  isWholeLfsObject,
  isWholePackFile,
  listingText,
  PACK_FILE,
  readListing,
} from "./cache-checks.ts";
import { type CommitFacts, CommitMemo } from "./commits.ts";
import { share } from "./layout.ts";
import { lfsObjectPath } from "./lfs.ts";

const MAX_TIPS = 50;
const HOUR_MS = 3600_000;
const REMOVE_IF_UNUSED_MS = 14 * 24 * HOUR_MS;
/** A clone in use only grows, since it keeps deleted branches and old LFS objects. So it is made afresh at this age. */
const MAX_AGE_MS = 30 * 24 * HOUR_MS;

const EMPTY: CacheContents = { files: {}, shallow: "", tips: [] };

export class CloneCache {
  readonly #directory: string;
  readonly #projects = new Map<string, ProjectCache>();

  constructor(directory: string) {
    this.#directory = directory;
  }

  project(projectId: string): ProjectCache {
    return this.#inFolder(createHash("sha256").update(projectId).digest("hex").slice(0, 24));
  }

  /** Removes the warm clones that are unused or old, with their projects' other caches. Never rejects. */
  async prune(): Promise<void> {
    for (const name of await readdir(this.#directory).catch(() => []))
      await this.#inFolder(name)
        .prune()
        .catch(() => {});
  }

  #inFolder(name: string): ProjectCache {
    const cache = this.#projects.get(name) ?? new ProjectCache(join(this.#directory, name));
    this.#projects.set(name, cache);
    return cache;
  }
}

/**
 * A project's warm clone: the git objects that this runner keeps between runs, so that each fetches only what is new.
 * Packs never change, and the file that lists them is replaced atomically, so a kill leaves a whole clone.
 */
export class ProjectCache {
  readonly lfsDirectory: string;
  readonly packages: PackageCaches;
  readonly installs: SavedInstalls;
  readonly facts: CommitFacts = {
    instructions: new CommitMemo(),
    trees: new CommitMemo(),
    attributes: new CommitMemo(),
  };
  /** A lock on the warm clone. Of runs that start together, the first fetches and the others reuse its objects. */
  readonly exclusively = pLimit(1);
  readonly #directory: string;
  readonly #packs: string;
  readonly #listing: string;
  /** The files that were found whole, with their size and time then. Each is read again only when those change. */
  readonly #checked = new Map<string, string>();

  constructor(directory: string) {
    this.#directory = directory;
    this.lfsDirectory = join(directory, "lfs");
    this.packages = new PackageCaches(join(directory, "packages"));
    this.installs = new SavedInstalls(join(directory, "installs"));
    this.#packs = join(directory, "packs");
    this.#listing = join(directory, "contents.json");
  }

  async contents(): Promise<CacheContents> {
    const listing = await readListing(this.#listing);
    return typeof listing === "object" ? listing : EMPTY;
  }

  /** Puts the clone's packs in `packFolder`. A damaged clone is dropped and counts as empty. */
  async copyTo(packFolder: string): Promise<CacheContents> {
    try {
      this.#markUsed();
    } catch {
      // Something other than a folder that we may write to is in its place.
      await removeTree(this.#directory);
      this.#markUsed();
    }
    const contents = await this.contents();
    const names = Object.keys(contents.files);
    const whole = await Promise.all(names.map((name) => this.#isWhole(join(this.#packs, name), isWholePackFile)));
    if (names.length > 0 && whole.every(Boolean)) {
      await Promise.all(names.map((name) => share(join(this.#packs, name), join(packFolder, name))));
      return contents;
    }
    await Promise.all([this.#listing, this.#packs].map(removeTree));
    this.distrust();
    return EMPTY;
  }

  /** Whether the clone has this LFS object. A damaged one is dropped. */
  async hasLfsObject(oid: string): Promise<boolean> {
    const path = lfsObjectPath(this.lfsDirectory, oid);
    if (await this.#isWhole(path, isWholeLfsObject)) return true;
    // This fails if a file stands where one of the folders should be.
    await rm(path, { recursive: true, force: true }).catch(() => removeTree(this.lfsDirectory));
    return false;
  }

  /** Has the next run check every file again, since a failing disk changes a file without changing its time. */
  distrust(): void {
    this.#checked.clear();
  }

  prune(): Promise<void> {
    return this.exclusively(async () => {
      const ageOf = (path: string) => Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
      const unusedMs = ageOf(this.#directory);
      const isOld = unusedMs > HOUR_MS && ageOf(join(this.#directory, "created")) > MAX_AGE_MS;
      if (unusedMs > REMOVE_IF_UNUSED_MS || isOld) await removeTree(this.#directory);
    });
  }

  /** The folder's time says when it was last used, and that of the file `created` when it was made. */
  #markUsed(): void {
    mkdirSync(this.#directory, { recursive: true });
    appendFileSync(join(this.#directory, "created"), "");
    utimesSync(this.#directory, new Date(), new Date());
  }

  async #isWhole(path: string, check: (path: string) => Promise<boolean>): Promise<boolean> {
    const stamp = stampOf(path);
    if (stamp === null || (this.#checked.get(path) !== stamp && !(await check(path)))) return false;
    remember(this.#checked, path, stamp);
    return true;
  }

  /** Replaces the warm clone's contents with the packs listed in `kept`, plus every pack in `packFolder`. */
  async publish(packFolder: string, kept: CacheContents): Promise<void> {
    const files = { ...kept.files };
    for (const name of (await readdir(packFolder)).filter((entry) => PACK_FILE.test(entry))) {
      const path = join(this.#packs, name);
      const isNew = !existsSync(path);
      await share(join(packFolder, name), path);
      // git has only just written and checked it.
      if (isNew) remember(this.#checked, path, stampOf(path) ?? "");
      files[name] = statSync(join(packFolder, name)).size;
    }
    const draft = join(this.#packs, randomUUID());
    await writeFile(draft, listingText({ ...kept, files, tips: kept.tips.slice(0, MAX_TIPS) }));
    await rename(draft, this.#listing);
    const unlisted = (await readdir(this.#packs)).filter((name) => !(name in files));
    await Promise.all(unlisted.map((name) => rm(join(this.#packs, name), { force: true })));
  }
}

function stampOf(path: string): string | null {
  try {
    const { ino, size, mtimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs}`;
  } catch {
    return null;
  }
}
