import { mkdirSync } from "node:fs";
import { mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { messageOf } from "../../core/errors.ts";
import type { RunContext } from "../context.ts";
import type { Mount } from "../sandbox/launch.ts";
import type { Machine } from "../sandbox/machine.ts";
import { trustedShells } from "../sandbox/shell-pool.ts";
import { BranchCommits } from "./branch-commits.ts";
import type { CloneCache, ProjectCache } from "./cache.ts";
import { type CacheContents, isWholePackFile, PACK_FILE } from "./cache-checks.ts";
import { Commits } from "./commits.ts";
import { FETCH_FAILURE, Gateway, transferError } from "./gateway.ts";
import { Git, type GitResult } from "./git.ts";
import { RefusalError, repositoryFault, TransientError, withRetries } from "./http.ts";
import { createGitDirectory, PRIVATE_CONFIG } from "./layout.ts";
import type { SpareCheckouts } from "./spare-checkouts.ts";

/** What the stores on one machine share. */
export type StoreHost = {
  readonly machine: Machine;
  readonly cache: CloneCache;
  readonly spares: SpareCheckouts;
  /** Set in a container: the fixed folder for its one run's files, which a saved setup may have filled already. */
  readonly workspace?: string;
};

/** The tips of the initiative's branch, which may not exist yet, and of the base branch. */
export type Tips = { branch: string | null; base: string };

const MAX_CACHED_FILES = 2 * 24;
const FETCH = ["fetch", "--quiet", "--no-tags"];
const DEEPER = [200, 2000, 2 ** 31 - 1];

/**
 * A run's own copy of the project's git objects. Sandboxes can read it but not write to it, so git can safely run on it
 * outside a sandbox, with the run's token where needed.
 */
export class Store {
  readonly host: StoreHost;
  readonly context: RunContext<unknown>;
  readonly gateway: Gateway;
  readonly cache: ProjectCache;
  readonly path: string;
  /** How a sandbox sees it. */
  readonly mount: Mount;
  /** Holds nothing but the `.gitattributes` files that merges and diffs obey. */
  readonly workTree: string;
  readonly git: Git;
  readonly commits: Commits;
  readonly branchCommits: BranchCommits;
  /** The base branch's tip, as of the last call to `tips`. */
  baseTip: string | undefined;
  readonly #fetched = new Set<string>();
  /** Commits that are known to be here. Nothing is ever removed from a store. */
  readonly #present = new Set<string>();
  readonly #background: Promise<unknown>[] = [];

  static create(host: StoreHost, context: RunContext<unknown>): Store {
    const store = new Store(host, context);
    mkdirSync(store.workTree, { recursive: true });
    createGitDirectory(store.path, PRIVATE_CONFIG, {
      HEAD: "ref: refs/heads/unborn\n",
      "info/attributes": "* conflict-marker-size=7\n",
    });
    return store;
  }

  private constructor(host: StoreHost, context: RunContext<unknown>) {
    this.host = host;
    this.context = context;
    this.gateway = new Gateway(context);
    this.cache = host.cache.project(context.spec.project.id);
    this.path = resolve(context.directory, "store");
    this.mount = { source: this.path, target: "/coxswain/store", writable: false };
    this.workTree = resolve(context.directory, "attributes");
    const inputs = { source: this.path, target: this.path };
    this.git = new Git(host.machine, {
      shells: trustedShells,
      gitDirectory: this.path,
      workTree: this.workTree,
      inputs,
    });
    this.commits = new Commits(this.git, this.path, this.cache.facts);
    this.branchCommits = new BranchCommits(this, context.spec.initiative.id, context.spec.commits);
  }

  async tips(): Promise<Tips> {
    const { initiative, project } = this.context.spec;
    const branches = await this.gateway.branches();
    const base = branches.get(project.defaultBranch);
    if (branches.size === 0) throw repositoryFault("The project's repository is empty: it needs a first commit.");
    if (base === undefined) throw repositoryFault(`The project's repository has no branch "${project.defaultBranch}".`);
    this.baseTip = base;
    return { branch: branches.get(initiative.branch) ?? null, base };
  }

  /** Fetches the commit on which new work goes, and returns it. */
  async fetchStart(tips: Tips): Promise<string> {
    const { initiative, project } = this.context.spec;
    const sha = tips.branch ?? tips.base;
    await this.fetchTip(tips.branch === null ? project.defaultBranch : initiative.branch, sha);
    return sha;
  }

  async fetchTip(branch: string, sha: string): Promise<void> {
    if (this.#fetched.has(sha)) return;
    // The warm clone is locked for one try at a time, so that a run that waits for the host holds up no other.
    if (this.#fetched.size === 0)
      await withRetries(FETCH_FAILURE, this.gateway, () => this.#fetchThroughCache(branch, sha));
    else if (!(await this.has(sha))) await this.#fetchNatively([sha], 50);
    await this.#remember([sha]);
  }

  /** Makes sure that an older commit is here. False if the repository no longer has it. */
  async fetchCommit(sha: string): Promise<boolean> {
    if (await this.has(sha)) return true;
    // Not every host lets a commit be fetched by its id, so after a failure the branches' history is deepened.
    await this.transfer([...FETCH, "--depth=1", this.gateway.url, sha]);
    for (const depth of DEEPER) {
      if (await this.has(sha)) return true;
      const { branch, base } = await this.tips();
      await this.#fetchNatively([branch ?? base, base], depth);
    }
    return this.has(sha);
  }

  /** Deepens the history of `tips` until no commit of the revision range `range` is cut off from its parents. */
  async completeRange(range: string, tips: string[]): Promise<void> {
    for (const depth of DEEPER) {
      const boundary = await this.shallow();
      const commits = boundary === "" ? [] : (await this.git.text(["rev-list", range])).split("\n");
      if (!commits.some((sha) => sha !== "" && boundary.includes(sha))) return;
      await this.#fetchNatively(tips, depth);
    }
  }

  async has(sha: string): Promise<boolean> {
    if (this.#present.has(sha)) return true;
    if ((await this.git.exec(["cat-file", "-e", `${sha}^{commit}`])).code !== 0) return false;
    this.#present.add(sha);
    return true;
  }

  /** Call this before blaming saved work for an error of git's, which damage to the warm clone could have caused. */
  async requireWholePacks(): Promise<void> {
    const folder = join(this.path, "objects/pack");
    for (const name of (await readdir(folder)).filter((entry) => PACK_FILE.test(entry))) {
      if (!(await isWholePackFile(join(folder, name))))
        throw new Error("The runner's warm clone was damaged. The next run fetches it again.");
    }
  }

  /** Creates or moves a branch in the store. Only this run writes here, so git's locking is not needed. */
  setBranch(name: string, sha: string): Promise<void> {
    return writeFile(join(this.path, "refs/heads", name), `${sha}\n`);
  }

  shallow(): Promise<string> {
    return readFile(join(this.path, "shallow"), "utf8").catch(() => "");
  }

  transfer(args: string[]): Promise<GitResult> {
    return this.gateway.run(this.git, args, this.host.machine.env);
  }

  /** Tracks work that nothing waits for until the run's end, and whose failure does no harm. */
  inBackground(work: Promise<unknown>): void {
    this.#background.push(work.catch(() => {}));
  }

  async finishBackgroundWork(): Promise<void> {
    await Promise.all(this.#background);
  }

  /** Packs what `to` adds to `from`, in a folder of its own, and returns the pack's path. */
  async pack(from: string, to: string): Promise<string> {
    const stem = join(await mkdtemp(resolve(this.context.directory, "pack-")), "pack");
    const name = await this.git.text(["pack-objects", "--quiet", "--revs", stem], { input: `${to}\n^${from}\n` });
    return `${stem}-${name}.pack`;
  }

  /** Adds a pack that was just pushed to the warm clone, so that the tasks that start next need not fetch it. */
  async cachePushed(branch: string, { from, to, packFile }: { from: string; to: string; packFile: string }) {
    await this.#remember([to]);
    await this.cache.exclusively(async () => {
      const contents = await this.cache.contents();
      if (!contents.tips.some((tip) => tip.sha === from)) return;
      await this.cache.publish(dirname(packFile), { ...contents, tips: [{ branch, sha: to }, ...contents.tips] });
    });
  }

  #fetchThroughCache(branch: string, sha: string): Promise<void> {
    const packs = join(this.path, "objects/pack");
    return this.cache.exclusively(async () => {
      const { files, shallow, tips } = await this.cache.copyTo(packs);
      for (const tip of tips) this.#present.add(tip.sha);
      const isCached = tips.some((tip) => tip.sha === sha);
      const isCrowded = Object.keys(files).length > MAX_CACHED_FILES;
      await this.#setShallow(shallow);
      if (!isCached) await this.#download(sha, tips.find((tip) => tip.branch === branch) ?? tips[0], shallow);
      if (isCrowded) await this.git.bytes(["repack", "--quiet", "-d", "-n", "--geometric=2"]);
      if (isCached && !isCrowded) return;
      const others = tips.filter((tip) => tip.sha !== sha);
      await this.cache.publish(packs, { files: {}, shallow: await this.shallow(), tips: [{ branch, sha }, ...others] });
    });
  }

  async #download(sha: string, have: CacheContents["tips"][number] | undefined, shallow: string): Promise<void> {
    try {
      await this.gateway.fetchTip(this.path, sha, have?.sha);
      // isomorphic-git does not check that every object arrived, and an incomplete fetch must not be cached.
      await this.git.bytes(["rev-list", "--quiet", "--objects", sha, ...(have ? [`^${have.sha}`] : [])]);
    } catch (error) {
      await this.#setShallow(shallow);
      throw error instanceof RefusalError || this.gateway.signal.aborted ? error : new TransientError(messageOf(error));
    }
  }

  #setShallow(commits: string): Promise<void> {
    const path = join(this.path, "shallow");
    return commits === "" ? rm(path, { force: true }) : writeFile(path, commits);
  }

  #fetchNatively(shas: string[], depth: number): Promise<void> {
    return withRetries(FETCH_FAILURE, this.gateway, async () => {
      const result = await this.transfer([...FETCH, `--depth=${depth}`, this.gateway.url, ...shas]);
      if (result.code !== 0) throw transferError(result);
      await this.#remember(shas);
    });
  }

  /** Gives each commit a ref, since native git tells the host that it has only the commits that refs lead to. */
  async #remember(shas: string[]): Promise<void> {
    for (const sha of shas) {
      this.#fetched.add(sha);
      this.#present.add(sha);
      await this.setBranch(`fetched-${sha}`, sha);
    }
  }
}
