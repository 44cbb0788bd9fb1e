import { stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  ABSENT,
  type Change,
  changesBetween,
  type Entry,
  fieldsOf,
  isPresent,
  type RawPath,
  treeWith,
} from "./changes.ts";
import type { Observer } from "./observer.ts";
import { statIn, type WorkingCopy } from "./working-copy.ts";

const LIST_IGNORED = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];

/** Separates a task's own changes from leftovers: the files that the setup and verify commands wrote. */
export class TaskFiles {
  readonly #copy: WorkingCopy;
  readonly #observer: Observer;
  /** Each leftover that the task has not changed since, with the entry that the task's work has at that path. */
  readonly #leftovers = new Map<RawPath, Entry>();
  /** Ignored paths that existed after a command, and when it ran. They stay leftovers if the task unignores them. */
  readonly #ignored = new Map<RawPath, { fromMs: number; toMs: number }[]>();
  /** The observer's problems with files that those commands left. */
  readonly #excused = new Set<string>();
  #seen: string;
  #tree: string;

  constructor(copy: WorkingCopy, observer: Observer) {
    this.#copy = copy;
    this.#observer = observer;
    this.#seen = observer.tree;
    this.#tree = observer.tree;
  }

  /** The tree of the task's work as the files stand. */
  async current(): Promise<string> {
    if (this.#leftovers.size + this.#ignored.size === 0) {
      this.#seen = await this.#observer.observe();
      return this.#rebuild();
    }
    const changes = await this.#newChanges();
    for (const { path, before } of changes) {
      if (!isPresent(before) && (await this.#wasIgnoredLeftover(path))) this.#leftovers.set(path, ABSENT);
      else this.#leftovers.delete(path);
    }
    return changes.length === 0 ? this.#tree : this.#rebuild();
  }

  /** Why each of the task's files that `current` last had to leave out could not be read or added. */
  get problems(): string[] {
    return this.#observer.problems.filter((problem) => !this.#excused.has(problem));
  }

  /** The time by the file system's clock, which stamps files and is coarser than the process's clock. */
  async now(): Promise<number> {
    const clock = join(this.#copy.sandbox.directory, "clock");
    await writeFile(clock, "now");
    return (await stat(clock)).ctimeMs;
  }

  /** Marks every change since the files were last read as a leftover. `fromMs` is when the command began, if any. */
  async markLeftovers(fromMs: number | null): Promise<void> {
    const period = fromMs === null ? null : { fromMs, toMs: await this.now() };
    const ownProblems = this.problems;
    for (const { path, before } of await this.#newChanges()) {
      if (!this.#leftovers.has(path)) this.#leftovers.set(path, before);
    }
    for (const problem of this.problems) if (!ownProblems.includes(problem)) this.#excused.add(problem);
    if (period === null) return;
    for (const path of fieldsOf(await this.#copy.git.bytes(LIST_IGNORED))) {
      this.#ignored.set(path, [...(this.#ignored.get(path) ?? []), period]);
    }
  }

  /** Puts saved work into the files. */
  async restore(changes: Change[]): Promise<string> {
    await this.#observer.restore(changes.map(({ path, after }) => [path, after]));
    this.#seen = this.#observer.tree;
    for (const { path } of changes) this.#leftovers.delete(path);
    return this.#rebuild();
  }

  async #newChanges(): Promise<Change[]> {
    const seen = await this.#observer.observe();
    const changes = await changesBetween(this.#copy.git, this.#seen, seen);
    this.#seen = seen;
    return changes;
  }

  async #rebuild(): Promise<string> {
    this.#tree = await treeWith(this.#copy.git, this.#observer.tree, [...this.#leftovers]);
    return this.#tree;
  }

  async #wasIgnoredLeftover(path: RawPath): Promise<boolean> {
    const folders = [...path.matchAll(/\//g)].map((slash) => path.slice(0, slash.index + 1));
    const periods = [path, ...folders].flatMap((entry) => this.#ignored.get(entry) ?? []);
    if (periods.length === 0) return false;
    const changedMs = (await statIn(this.#copy, path))?.ctimeMs ?? Number.NaN;
    return periods.some(({ fromMs, toMs }) => fromMs <= changedMs && changedMs <= toMs);
  }
}
