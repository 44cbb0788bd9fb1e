import { constants, type Stats } from "node:fs";
import { saysDiskIsFull } from "../full-disk.ts";
import { AgentIndex, IGNORED_IN_INDEX } from "./agent-index.ts";
import { ABSENT, type Entry, fieldsOf, indexInfo, type RawPath, treeWith } from "./changes.ts";
import { type Git, GitError } from "./git.ts";
import { statIn, type WorkingCopy } from "./working-copy.ts";

const STATUS = ["status", "--porcelain", "-z", "--untracked-files=all", "--no-renames", "--ignore-submodules=dirty"];

/** Tries three times, since the agent keeps working and may delete a file between git listing and reading it. */
const ADD_ALL = `
add() { git add --all --ignore-errors --no-warn-embedded-repo; }
add 2>/dev/null || add 2>/dev/null || add || [ $? = 1 ]
echo all`;

const STAGE_ALL = `${ADD_ALL}
exec git write-tree`;

/** Stages only the paths on stdin, which saves scanning every file again. Any error falls back to `git add`. */
const STAGE_LISTED = `
if ! complaint=$(git update-index --add --remove --replace -z --stdin 2>&1) || [ -n "$complaint" ]; then ${ADD_ALL}
fi
exec git write-tree`;

/** A fake index entry that makes git track a path. The next staging replaces it with the real file, or drops it. */
const PLACEHOLDER: Entry = { mode: "100644", sha: "1".repeat(40) };

/** A repeat of the error before it, a file that has vanished, or a nested repository with no files. None loses work. */
const HARMLESS_ERROR = /^error: unable to (index|add) |No such file or directory$|does not have a commit checked out$/;

const pathIn = (record: string): RawPath => record.slice(3);
const isFolder = (path: RawPath) => path.endsWith("/");

/**
 * Turns a working copy's files into a git tree, for checkpoints and results. It keeps an index of its own, because the
 * agent may stage, commit or reset in the clone's `.git`, or delete it.
 */
export class Observer {
  /** The id of the tree that the last `observe` or `restore` produced. */
  tree: string;
  /** What git said of each file or folder that the last `observe` could not read or add, and that `tree` lacks. */
  problems: string[] = [];
  readonly #copy: WorkingCopy;
  readonly #git: Git;
  readonly #agentIndex: AgentIndex;
  /** Ignored files that came with restored work. They stay part of the work, whatever `.gitignore` says. */
  #restored: RawPath[] = [];
  /** Ignored files that the clone's own index tracks, as after `git add -f`. Null until first needed. */
  #tracked: RawPath[] | null = null;
  /** Files of those two lists that our index lacks. `git status` would not report them if they appeared. */
  #missing: RawPath[] = [];

  constructor(copy: WorkingCopy, tree: string) {
    this.tree = tree;
    this.#copy = copy;
    this.#git = copy.git;
    this.#agentIndex = new AgentIndex(copy);
  }

  /** Records the state of the clone's own index. Call it on a fresh checkout, before any command runs there. */
  async begin(): Promise<void> {
    await this.#agentIndex.hasChanged();
    if (await statIn(this.#copy, ".gitmodules")) await this.#agentIndex.newLinks();
  }

  /** Does the slow part of the first `observe` early, while the agent is still waiting for the model. */
  async warmUp(): Promise<void> {
    await this.#git.exec(["update-index", "-q", "--refresh"]);
    this.#tracked ??= await this.#agentIndex.trackedDespiteRules();
  }

  /** Returns the tree of the files as they stand. When nothing has changed, this costs one `git status`. */
  async observe(): Promise<string> {
    this.problems = [];
    const records = await this.#stageChanges();
    // If a nested repository has replaced a file, git reports it only once the file has left the index.
    const replaced = records.filter((record) => /^.[DT]/.test(record)).map((record) => `${pathIn(record)}/.git`);
    const repositories = await Promise.all(replaced.map((path) => statIn(this.#copy, path)));
    if (repositories.some(Boolean)) await this.#stageChanges();
    return this.tree;
  }

  /** Writes these entries over the files. */
  async restore(entries: [RawPath, Entry][]): Promise<void> {
    const tree = await treeWith(this.#git, this.tree, entries);
    await this.#git.bytes(["read-tree", "--reset", "-u", tree]);
    this.tree = tree;
    const paths = new Set(entries.map(([path]) => path));
    const present = new Set(fieldsOf(await this.#git.bytes(IGNORED_IN_INDEX)));
    this.#restored = [...present].filter((path) => paths.has(path));
    // The work may have brought submodules and ignore rules of its own.
    await this.#agentIndex.newLinks();
    this.#tracked = await this.#agentIndex.trackedDespiteRules();
    this.#missing = this.#tracked.filter((path) => !present.has(path));
  }

  /** Stages every change in our index, and returns the `git status` records of what had changed. */
  async #stageChanges(): Promise<string[]> {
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
      ...(hasNewRules || mayHaveLost ? await this.#newlyIgnored() : []),
      ...(await this.#appearedFiles()),
    ];
    if (corrections.length > 0) {
      await this.#setEntries(corrections);
      await this.#stage(null);
    }
    return records;
  }

  /** The `git status` record of each file that differs from our index. */
  async #status(): Promise<string[]> {
    const result = await this.#git.exec(STATUS);
    if (result.code !== 0) throw new GitError("status", result);
    // A folder that cannot be read gets no record, only a warning.
    this.#noteProblems(result.stderr.match(/^.*: Permission denied$/gm) ?? []);
    return fieldsOf(result.stdout).filter((record) => record[1] !== " ");
  }

  #noteProblems(lines: string[]): void {
    this.problems = [...new Set([...this.problems, ...lines.map((line) => line.replace(/^(error|warning): /, ""))])];
  }

  #wantedDespiteRules(): Set<RawPath> {
    return new Set([...(this.#tracked ?? []), ...this.#restored]);
  }

  /** Stages `paths`, or everything if it is null. Returns `paths`, or null if it came to staging everything. */
  async #stage(paths: RawPath[] | null): Promise<RawPath[] | null> {
    const input = paths ? Buffer.from(`${paths.join("\0")}\0`, "latin1") : undefined;
    const { stdout, stderr } = await this.#git.script(paths ? STAGE_LISTED : STAGE_ALL, [], { input });
    if (saysDiskIsFull(stderr)) throw new Error(`The task's files could not be saved: ${stderr.trim()}`);
    this.#noteProblems((stderr.match(/^error: .*/gm) ?? []).filter((line) => !HARMLESS_ERROR.test(line)));
    const lines = stdout.toString().trim().split("\n");
    this.tree = lines.at(-1) ?? "";
    return lines.includes("all") ? null : paths;
  }

  /**
   * Makes git save the files of a repository nested in the clone. It would otherwise save a submodule link to a commit
   * that nobody else has, unless the index has an entry under that folder. Real submodules are left alone.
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

  /** Returns removals for files that were staged earlier and that the task has since added to an ignore rule. */
  async #newlyIgnored(): Promise<[RawPath, Entry][]> {
    const present = new Set(fieldsOf(await this.#git.bytes(IGNORED_IN_INDEX)));
    const wanted = this.#wantedDespiteRules();
    this.#missing = [...wanted].filter((path) => !present.has(path));
    return [...present].filter((path) => !wanted.has(path)).map((path) => [path, ABSENT]);
  }

  async #appearedFiles(): Promise<[RawPath, Entry][]> {
    const stats = await Promise.all(this.#missing.map((path) => statIn(this.#copy, path)));
    const hasArrived = (_: RawPath, index: number) => canBeStaged(stats[index]);
    const arrived = this.#missing.filter(hasArrived);
    this.#missing = this.#missing.filter((path, index) => !hasArrived(path, index));
    return arrived.map((path) => [path, PLACEHOLDER]);
  }

  /** Submodules that the agent moved. Only those in `.gitmodules` count: `git add` links any nested repository. */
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
