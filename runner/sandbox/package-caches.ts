import { mkdir, mkdtemp, readdir, rename } from "node:fs/promises";
import { join } from "node:path";
import { removeTree } from "./remove-tree.ts";
import type { Sandbox } from "./sandbox.ts";
import { isStillSealed, seal } from "./seal.ts";

/** Under a home folder: where package managers keep what they have downloaded. */
const CACHES = [
  ...[".npm/_cacache", ".cache/yarn", ".yarn/berry/cache", ".local/share/pnpm/store", ".bun/install/cache"],
  ...[".cache/pip", ".cache/uv", ".cache/pypoetry/artifacts", ".cargo/registry", "go/pkg/mod", ".m2/repository"],
];

/** A copy that broke off is removed, since not every package manager checks its cache. */
const COPY = `
from=$1 to=$2
shift 2
for cache; do
  [ -d "$from/$cache" ] || continue
  mkdir -p "$to/$cache" && cp -a "$from/$cache/." "$to/$cache" && continue
  chmod -R u+rwX "$to/$cache"; rm -rf "$to/$cache"; exit 1
done`;

const today = () => new Date().toISOString().slice(0, 10);

/**
 * What a project's setup command downloaded, saved once a day so that later setups need not fetch it again. Each
 * sandbox gets a copy, so none can change what another sees. A failure here only makes a setup slower.
 */
export class PackageCaches {
  readonly #directory: string;
  #isSaving = false;

  constructor(directory: string) {
    this.#directory = directory;
  }

  async copyInto(sandbox: Sandbox): Promise<void> {
    const [newest] = await this.#days();
    if (!newest || !sandbox.machine.bwrap) return;
    const saved = join(this.#directory, newest);
    await ((await isStillSealed(saved)) ? copy(sandbox, saved, "in") : removeTree(saved)).catch(() => {});
  }

  /** Call this only if no agent's code has run in the sandbox. Without bubblewrap, the user's own caches serve. */
  async saveFrom(sandbox: Sandbox): Promise<void> {
    const days = await this.#days();
    if (!sandbox.machine.bwrap || this.#isSaving || days.includes(today())) return;
    this.#isSaving = true;
    await this.#save(sandbox, days).catch(() => {});
    this.#isSaving = false;
  }

  async #save(sandbox: Sandbox, earlierDays: string[]): Promise<void> {
    const draft = await mkdtemp(join(sandbox.directory, "packages-"));
    await copy(sandbox, draft, "out");
    await seal(draft);
    await mkdir(this.#directory, { recursive: true });
    await rename(draft, join(this.#directory, today()));
    // The previous copy is kept, since a run may still be reading it.
    for (const day of earlierDays.slice(1)) await removeTree(join(this.#directory, day));
  }

  async #days(): Promise<string[]> {
    return (await readdir(this.#directory).catch(() => [])).sort().reverse();
  }
}

/** Copies inside the sandbox, so that a symbolic link left by a setup cannot expose this machine's files. */
async function copy(sandbox: Sandbox, folder: string, direction: "in" | "out"): Promise<void> {
  const saved = { source: folder, target: "/coxswain/packages", writable: direction === "out" };
  const { home } = sandbox;
  const ends = direction === "in" ? [saved.target, home.target] : [home.target, saved.target];
  const { code } = await sandbox.runScript(COPY, [...ends, ...CACHES], [home, saved]);
  if (code !== 0) throw new Error("The package caches could not be copied.");
}
