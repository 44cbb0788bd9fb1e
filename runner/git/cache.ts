import { createHash, randomUUID } from "node:crypto";
import { statSync } from "node:fs";
import { readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { z } from "zod";
import { PackageCaches } from "../sandbox/package-caches.ts";
import { SavedInstalls } from "../sandbox/saved-installs.ts";
import { type CommitFacts, CommitMemo } from "./commits.ts";
import { share } from "./layout.ts";

const MAX_TIPS = 50;

const contentsSchema = z.object({
  /** The size of each pack and index file, by name. */
  files: z.record(z.string(), z.number()),
  shallow: z.string(),
  /** Commits whose objects are all in the packs, newest first. */
  tips: z.array(z.object({ branch: z.string(), sha: z.string() })),
});
export type CacheContents = z.infer<typeof contentsSchema>;

const EMPTY: CacheContents = { files: {}, shallow: "", tips: [] };

export class CloneCache {
  readonly #directory: string;
  readonly #projects = new Map<string, ProjectCache>();

  constructor(directory: string) {
    this.#directory = directory;
  }

  project(projectId: string): ProjectCache {
    const name = createHash("sha256").update(projectId).digest("hex").slice(0, 24);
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
  readonly facts: CommitFacts = { trees: new CommitMemo(), attributes: new CommitMemo() };
  /** A lock on the warm clone. Of runs that start together, the first fetches and the others reuse its objects. */
  readonly exclusively = pLimit(1);
  readonly #packs: string;
  readonly #listing: string;

  constructor(directory: string) {
    this.lfsDirectory = join(directory, "lfs");
    this.packages = new PackageCaches(join(directory, "packages"));
    this.installs = new SavedInstalls(join(directory, "installs"));
    this.#packs = join(directory, "packs");
    this.#listing = join(directory, "contents.json");
  }

  async contents(): Promise<CacheContents> {
    try {
      return contentsSchema.parse(JSON.parse(await readFile(this.#listing, "utf8")));
    } catch {
      return EMPTY;
    }
  }

  /** Puts the clone's packs in `packFolder`. A damaged clone is dropped and counts as empty. */
  async copyTo(packFolder: string): Promise<CacheContents> {
    const contents = await this.contents();
    const files = Object.entries(contents.files);
    const copies = await Promise.allSettled(
      files.map(async ([name, size]) => {
        await share(join(this.#packs, name), join(packFolder, name));
        if (statSync(join(packFolder, name)).size !== size) throw new Error(`${name} is cut short.`);
      }),
    );
    if (copies.every((copy) => copy.status === "fulfilled")) return contents;
    const damaged = [this.#listing, this.#packs, ...files.map(([name]) => join(packFolder, name))];
    await Promise.all(damaged.map((path) => rm(path, { recursive: true, force: true })));
    return EMPTY;
  }

  /** Replaces the warm clone's contents with the packs listed in `kept`, plus every pack in `packFolder`. */
  async publish(packFolder: string, kept: CacheContents): Promise<void> {
    const files = { ...kept.files };
    for (const name of (await readdir(packFolder)).filter((entry) => /^pack-\w+\.(pack|idx)$/.test(entry))) {
      await share(join(packFolder, name), join(this.#packs, name));
      files[name] = statSync(join(packFolder, name)).size;
    }
    const draft = join(this.#packs, randomUUID());
    await writeFile(draft, JSON.stringify({ ...kept, files, tips: kept.tips.slice(0, MAX_TIPS) }));
    await rename(draft, this.#listing);
    const unlisted = (await readdir(this.#packs)).filter((name) => !(name in files));
    await Promise.all(unlisted.map((name) => rm(join(this.#packs, name), { force: true })));
  }
}
