import { lstat } from "node:fs/promises";
import { ABSENT, type Entry, fieldsOf, indexInfo, isSubmodule, type RawPath } from "./changes.ts";
import type { Git } from "./git.ts";
import type { WorkingCopy } from "./working-copy.ts";

const STATUS = ["status", "--porcelain", "-z", "--untracked-files=all", "--no-renames", "--ignore-submodules=dirty"];
const IGNORED_IN_INDEX = ["ls-files", "-z", "--cached", "--ignored", "--exclude-standard"];
const SET_ENTRIES = ["update-index", "-z", "--index-info"];

/** A file may vanish between being listed and being read, since the agent goes on working. */
const STAGE = `
add() { git add --all --ignore-errors --no-warn-embedded-repo; }
add 2>/dev/null || add 2>/dev/null || add || [ $? = 1 ]
git write-tree`;

const EMPTY_FILE: Entry = { mode: "100644", sha: "e69de29bb2d1d6434b8b29ae775ad8c2e48c5391" };

/** Follows a working copy's files in an index of our own, whatever the agent does with its git. */
export class Observer {
  /** The files as last seen. */
  tree: string;
  readonly #copy: WorkingCopy;
  readonly #git: Git;
  readonly #warn: (text: string) => Promise<void>;
  /** Files that stay in although an ignore rule matches them: those of restored work, and those added by force. */
  #restored = new Set<RawPath>();
  #forced = new Set<RawPath>();
  #submodules = new Map<RawPath, string>();
  #agentIndexStamp = "";
  #lastWarning = "";

  constructor(copy: WorkingCopy, tree: string, warn: (text: string) => Promise<void>) {
    this.tree = tree;
    this.#copy = copy;
    this.#git = copy.git;
    this.#warn = warn;
  }

  /** Returns the tree of the files as they stand. When nothing has changed, this costs one `git status`. */
  async observe(): Promise<string> {
    const hasAdopted = await this.#adoptAgentIndex();
    const changed = await this.#changedPaths();
    if (changed.length === 0 && !hasAdopted) return this.tree;
    await this.#openNestedRepositories(changed);
    if (hasAdopted || changed.some((path) => /(^|\/)\.gitignore$/.test(path))) await this.#dropNewlyIgnored();
    const { stdout, stderr } = await this.#git.script(STAGE);
    const warning = (stderr.match(/^error: .*/gm) ?? []).join("\n");
    if (warning !== "" && warning !== this.#lastWarning) await this.#warn(`Some files could not be saved:\n${warning}`);
    this.#lastWarning = warning;
    this.tree = stdout.toString().trim();
    return this.tree;
  }

  /** Writes these entries over the files. */
  async restore(entries: [RawPath, Entry][]): Promise<void> {
    const tree = await this.treeWith(entries);
    await this.#git.bytes(["read-tree", "--reset", "-u", tree]);
    this.tree = tree;
    const paths = new Set(entries.map(([path]) => path));
    this.#restored = new Set(fieldsOf(await this.#git.bytes(IGNORED_IN_INDEX)).filter((path) => paths.has(path)));
  }

  /** The last seen tree, with these entries in place of its own. */
  async treeWith(entries: [RawPath, Entry][]): Promise<string> {
    if (entries.length === 0) return this.tree;
    const script = `export GIT_INDEX_FILE="$GIT_DIR/scratch-index"
      git read-tree "$1"; git update-index -z --index-info; git write-tree`;
    const { stdout } = await this.#git.script(script, [this.tree], { input: indexInfo(entries) });
    return stdout.toString().trim();
  }

  async #changedPaths(): Promise<RawPath[]> {
    const records = fieldsOf(await this.#git.bytes(STATUS));
    return records.filter((record) => record[1] !== " ").map((record) => record.slice(3));
  }

  /**
   * git would add a repository inside the clone as a link to a commit that nobody else has. Once the index has any
   * entry under the folder, it adds the files instead. A folder that `.gitmodules` lists is meant to be a link.
   */
  async #openNestedRepositories(changed: RawPath[]): Promise<void> {
    const opened = new Set<RawPath>();
    for (let paths = changed; paths.some((path) => path.endsWith("/")); paths = await this.#changedPaths()) {
      const declared = (await this.#declaredSubmodules()).map((path) => `${path}/`);
      const nested = paths.filter((path) => path.endsWith("/") && !declared.includes(path) && !opened.has(path));
      if (nested.length === 0) return;
      for (const path of nested) opened.add(path);
      await this.#setEntries(nested.map((path) => [`${path}.coxswain-placeholder`, EMPTY_FILE]));
    }
  }

  /** An earlier look may have taken in files that the task has since told git to ignore. */
  async #dropNewlyIgnored(): Promise<void> {
    const ignored = fieldsOf(await this.#git.bytes(IGNORED_IN_INDEX));
    const unwanted = ignored.filter((path) => !this.#forced.has(path) && !this.#restored.has(path));
    if (unwanted.length === 0) return;
    const inBase = new Set(fieldsOf(await this.#git.bytes(["ls-tree", "-r", "-z", "--name-only", "HEAD"])));
    await this.#setEntries(unwanted.filter((path) => !inBase.has(path)).map((path) => [path, ABSENT]));
  }

  /** Takes over what only the agent's own index can say: `git add --force`, and a moved submodule link. */
  async #adoptAgentIndex(): Promise<boolean> {
    const stats = await lstat(`${this.#copy.files}/.git/index`).catch(() => null);
    const stamp = stats?.isFile() ? `${stats.ino} ${stats.ctimeMs} ${stats.size}` : this.#agentIndexStamp;
    if (stamp === this.#agentIndexStamp) return false;
    const script = `export GIT_INDEX_FILE="$GIT_WORK_TREE/.git/index"
      git ls-files -z --stage && printf 'ignored\\0' && git ${IGNORED_IN_INDEX.join(" ")} || true`;
    const fields = fieldsOf((await this.#git.script(script)).stdout);
    this.#agentIndexStamp = stamp;
    const divider = fields.indexOf("ignored");
    if (divider === -1) return false;
    const forced = new Set(fields.slice(divider + 1));
    const entries = fields.slice(0, divider).map(parseStaged);
    const adopted = entries.filter(([path, entry]) =>
      isSubmodule(entry) ? this.#submodules.get(path) !== entry.sha : forced.has(path) && !this.#forced.has(path),
    );
    const hasReleased = [...this.#forced].some((path) => !forced.has(path));
    const links = entries.filter(([, entry]) => isSubmodule(entry));
    this.#forced = forced;
    this.#submodules = new Map(links.map(([path, entry]) => [path, entry.sha]));
    // The agent's blobs are not in our objects; staging reads each of these files again.
    const wanted = await this.#withoutStrayLinks(adopted);
    await this.#setEntries(wanted.map(([path, entry]) => [path, isSubmodule(entry) ? entry : EMPTY_FILE]));
    return wanted.length > 0 || hasReleased;
  }

  /** The agent's `git add` makes a link of any nested repository, too. */
  async #withoutStrayLinks(entries: [RawPath, Entry][]): Promise<[RawPath, Entry][]> {
    if (!entries.some(([, entry]) => isSubmodule(entry))) return entries;
    const declared = await this.#declaredSubmodules();
    return entries.filter(([path, entry]) => !isSubmodule(entry) || declared.includes(path));
  }

  async #declaredSubmodules(): Promise<RawPath[]> {
    const listed = await this.#git.attempt(["config", "-z", "--file", ".gitmodules", "--get-regexp", "\\.path$"]);
    return fieldsOf(listed.stdout).map((setting) => setting.slice(setting.indexOf("\n") + 1));
  }

  async #setEntries(entries: [RawPath, Entry][]): Promise<void> {
    if (entries.length > 0) await this.#git.bytes(SET_ENTRIES, { input: indexInfo(entries) });
  }
}

function parseStaged(record: string): [RawPath, Entry] {
  const [mode = "", sha = ""] = record.split(" ", 2);
  return [record.slice(record.indexOf("\t") + 1), { mode, sha }];
}
