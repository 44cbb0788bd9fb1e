import { constants, type Stats } from "node:fs";
import { AgentIndex, IGNORED_IN_INDEX } from "./agent-index.ts";
import { ABSENT, type Entry, fieldsOf, indexInfo, type RawPath } from "./changes.ts";
import type { Git } from "./git.ts";
import { statIn, type WorkingCopy } from "./working-copy.ts";

const STATUS = ["status", "--porcelain", "-z", "--untracked-files=all", "--no-renames", "--ignore-submodules=dirty"];

/** A file may vanish between being listed and being read, since the agent goes on working. */
const ADD_ALL = `
add() { git add --all --ignore-errors --no-warn-embedded-repo; }
add 2>/dev/null || add 2>/dev/null || add || [ $? = 1 ]
echo all`;

const STAGE_ALL = `${ADD_ALL}
exec git write-tree`;

/** Spares a second walk of every file. Whatever it cannot take without complaint is left to `git add`. */
const STAGE_LISTED = `
if ! complaint=$(git update-index --add --remove --replace -z --stdin 2>&1) || [ -n "$complaint" ]; then ${ADD_ALL}
fi
exec git write-tree`;

const TREE_WITH = `
export GIT_INDEX_FILE="$GIT_DIR/scratch-index"
git read-tree "$1"
git update-index -z --index-info
git write-tree`;

/** An entry that the next staging replaces with the real file, or removes. No file has this content. */
const PLACEHOLDER: Entry = { mode: "100644", sha: "1".repeat(40) };

const pathIn = (record: string): RawPath => record.slice(3);
const isFolder = (path: RawPath) => path.endsWith("/");

/** Follows a working copy's files in an index of our own, whatever the agent does with its git. */
export class Observer {
  /** The files as last seen. */
  tree: string;
  readonly #copy: WorkingCopy;
  readonly #git: Git;
  readonly #agentIndex: AgentIndex;
  readonly #warn: (text: string) => Promise<void>;
  /** Files that count although a rule ignores them: those of restored work, and those that the clone tracks. */
  #restored: RawPath[] = [];
  /** Null until it first matters. */
  #tracked: RawPath[] | null = null;
  /** Those of them that our index lacks, so that `git status` would not show them coming. */
  #awaited: RawPath[] = [];
  #lastWarning = "";

  constructor(copy: WorkingCopy, tree: string, warn: (text: string) => Promise<void>) {
    this.tree = tree;
    this.#copy = copy;
    this.#git = copy.git;
    this.#agentIndex = new AgentIndex(copy);
    this.#warn = warn;
  }

  /** Takes note of a fresh checkout, before anything else touches it. */
  async begin(): Promise<void> {
    await this.#agentIndex.hasChanged();
    if (await statIn(this.#copy, ".gitmodules")) await this.#agentIndex.newLinks();
  }

  /** Does ahead of time what would make the first look slow. */
  async warmUp(): Promise<void> {
    await this.#git.exec(["update-index", "-q", "--refresh"]);
    this.#tracked ??= await this.#agentIndex.trackedDespiteRules();
  }

  /** Returns the tree of the files as they stand. When nothing has changed, this costs one `git status`. */
  async observe(): Promise<string> {
    const records = await this.#takeInChanges();
    // git says nothing of a repository that took a file's place until that file has left the index.
    const replaced = records.filter((record) => /^.[DT]/.test(record)).map((record) => `${pathIn(record)}/.git`);
    const repositories = await Promise.all(replaced.map((path) => statIn(this.#copy, path)));
    if (repositories.some(Boolean)) await this.#takeInChanges();
    return this.tree;
  }

  /** Writes these entries over the files. */
  async restore(entries: [RawPath, Entry][]): Promise<void> {
    const tree = await this.treeWith(entries);
    await this.#git.bytes(["read-tree", "--reset", "-u", tree]);
    this.tree = tree;
    const paths = new Set(entries.map(([path]) => path));
    const present = new Set(fieldsOf(await this.#git.bytes(IGNORED_IN_INDEX)));
    this.#restored = [...present].filter((path) => paths.has(path));
    // The work may have brought submodules and ignore rules of its own.
    await this.#agentIndex.newLinks();
    this.#tracked = await this.#agentIndex.trackedDespiteRules();
    this.#awaited = this.#tracked.filter((path) => !present.has(path));
  }

  /** The last seen tree, with these entries in place of its own. */
  async treeWith(entries: [RawPath, Entry][]): Promise<string> {
    if (entries.length === 0) return this.tree;
    return (await this.#git.script(TREE_WITH, [this.tree], { input: indexInfo(entries) })).stdout.toString().trim();
  }

  /** Brings our index up to date, and returns the records of what had changed. */
  async #takeInChanges(): Promise<string[]> {
    const records = await this.#status();
    const changed = records.map(pathIn);
    await this.#openNestedRepositories(changed);
    const hasStaged = changed.length > 0;
    const staged = hasStaged ? await this.#stage(changed.some(isFolder) ? null : changed) : [];
    const hasNewIndex = await this.#agentIndex.hasChanged();
    const hasNewRules = hasNewIndex || changed.some((path) => /(^|\/)\.gitignore$/.test(path));
    if (hasNewRules || (hasStaged && !this.#tracked)) this.#tracked = await this.#agentIndex.trackedDespiteRules();
    const wanted = this.#wantedDespiteRules();
    const mayHaveLost = staged === null ? wanted.size > 0 : staged.some((path) => wanted.has(path));
    const corrections = [
      ...(hasNewIndex ? await this.#movedSubmodules() : []),
      ...(hasNewRules || mayHaveLost ? await this.#reviewIgnored() : []),
      ...(await this.#arrivals()),
    ];
    if (corrections.length > 0) {
      await this.#setEntries(corrections);
      await this.#stage(null);
    }
    return records;
  }

  /** A record for each path that differs from our index. */
  async #status(): Promise<string[]> {
    return fieldsOf(await this.#git.bytes(STATUS)).filter((record) => record[1] !== " ");
  }

  #wantedDespiteRules(): Set<RawPath> {
    return new Set([...(this.#tracked ?? []), ...this.#restored]);
  }

  /** Returns the paths that it staged. Null, given or returned, stands for whatever had changed. */
  async #stage(paths: RawPath[] | null): Promise<RawPath[] | null> {
    const input = paths ? Buffer.from(`${paths.join("\0")}\0`, "latin1") : undefined;
    const { stdout, stderr } = await this.#git.script(paths ? STAGE_LISTED : STAGE_ALL, [], { input });
    const warning = (stderr.match(/^error: .*/gm) ?? []).join("\n");
    if (warning !== "" && warning !== this.#lastWarning) await this.#warn(`Some files could not be saved:\n${warning}`);
    this.#lastWarning = warning;
    const lines = stdout.toString().trim().split("\n");
    this.tree = lines.at(-1) ?? "";
    return lines.includes("all") ? null : paths;
  }

  /**
   * git would add a repository inside the clone as a link to a commit that nobody else has. Once the index has any
   * entry under the folder, it adds the files instead. A folder that `.gitmodules` lists is meant to be a link.
   */
  async #openNestedRepositories(changed: RawPath[]): Promise<void> {
    const opened = new Set<RawPath>();
    for (let paths = changed; paths.some(isFolder); paths = (await this.#status()).map(pathIn)) {
      const declared = (await this.#declaredSubmodules()).map((path) => `${path}/`);
      const nested = paths.filter((path) => isFolder(path) && !declared.includes(path) && !opened.has(path));
      if (nested.length === 0) return;
      for (const path of nested) opened.add(path);
      await this.#setEntries(nested.map((path) => [`${path}.coxswain-placeholder`, PLACEHOLDER]));
    }
  }

  /** Removals for the files that an earlier look took in and that the task has since told git to ignore. */
  async #reviewIgnored(): Promise<[RawPath, Entry][]> {
    const present = new Set(fieldsOf(await this.#git.bytes(IGNORED_IN_INDEX)));
    const wanted = this.#wantedDespiteRules();
    this.#awaited = [...wanted].filter((path) => !present.has(path));
    return [...present].filter((path) => !wanted.has(path)).map((path) => [path, ABSENT]);
  }

  async #arrivals(): Promise<[RawPath, Entry][]> {
    const stats = await Promise.all(this.#awaited.map((path) => statIn(this.#copy, path)));
    const hasArrived = (_: RawPath, index: number) => canBeStaged(stats[index]);
    const arrived = this.#awaited.filter(hasArrived);
    this.#awaited = this.#awaited.filter((path, index) => !hasArrived(path, index));
    return arrived.map((path) => [path, PLACEHOLDER]);
  }

  /** Only declared ones, since the agent's `git add` also makes a link of any nested repository. */
  async #movedSubmodules(): Promise<[RawPath, Entry][]> {
    const links = await this.#agentIndex.newLinks();
    const declared = links.length === 0 ? [] : await this.#declaredSubmodules();
    return links.filter(([path]) => declared.includes(path));
  }

  async #declaredSubmodules(): Promise<RawPath[]> {
    const listed = await this.#git.exec(["config", "-z", "--file", ".gitmodules", "--get-regexp", "\\.path$"]);
    return fieldsOf(listed.stdout).map((setting) => setting.slice(setting.indexOf("\n") + 1));
  }

  async #setEntries(entries: [RawPath, Entry][]): Promise<void> {
    await this.#git.bytes(["update-index", "-z", "--index-info"], { input: indexInfo(entries) });
  }
}

function canBeStaged(stats: Stats | null | undefined): boolean {
  return stats ? stats.isSymbolicLink() || (stats.isFile() && (stats.mode & constants.S_IRUSR) !== 0) : false;
}
