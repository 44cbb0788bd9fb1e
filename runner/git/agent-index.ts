import { type Entry, fieldsOf, type RawPath } from "./changes.ts";
import { statIn, type WorkingCopy } from "./working-copy.ts";

export const IGNORED_IN_INDEX = ["ls-files", "-z", "--cached", "--ignored", "--exclude-standard"];

/** Reads the index that the agent's own git commands write. The agent's git configuration is never loaded. */
export class AgentIndex {
  readonly #copy: WorkingCopy;
  readonly #env: Record<string, string>;
  /** Identifies the version of the index file that was last seen. Null while there is no index. */
  #stamp: string | null = null;
  #links = new Set<string>();

  constructor(copy: WorkingCopy) {
    this.#copy = copy;
    this.#env = { GIT_INDEX_FILE: `${copy.workingDirectory}/.git/index` };
  }

  async hasChanged(): Promise<boolean> {
    const stats = await statIn(this.#copy, ".git/index");
    const earlier = this.#stamp;
    this.#stamp = stats?.isFile() ? `${stats.ino} ${stats.ctimeMs} ${stats.size}` : null;
    return this.#stamp !== earlier;
  }

  /** Files that are tracked although a rule ignores them. Without a readable index, those of the base commit. */
  async trackedDespiteRules(): Promise<RawPath[]> {
    const { git } = this.#copy;
    const listed = this.#stamp === null ? null : await git.exec(IGNORED_IN_INDEX, { env: this.#env });
    if (listed?.code === 0) return fieldsOf(listed.stdout);
    const script = `export GIT_INDEX_FILE="$GIT_DIR/base-index"; git read-tree HEAD; git "$@"`;
    return fieldsOf((await git.script(script, IGNORED_IN_INDEX)).stdout);
  }

  /** Submodule links added or moved since the last call. Only the index shows them if they are not checked out. */
  async newLinks(): Promise<[RawPath, Entry][]> {
    if (this.#stamp === null) return [];
    const { stdout } = await this.#copy.git.exec(["ls-files", "-z", "--stage"], { env: this.#env });
    const links = fieldsOf(stdout).filter((record) => record.startsWith("160000 "));
    const added = links.filter((record) => !this.#links.has(record));
    this.#links = new Set(links);
    return added.map((record) => [
      record.slice(record.indexOf("\t") + 1),
      { mode: "160000", sha: record.slice(7, 47) },
    ]);
  }
}
