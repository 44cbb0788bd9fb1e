import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { randomUUID } from "node:crypto";
import pLimit from "p-limit";
import type { Outcome, Work } from "../../core/contracts/runner.ts";
import { MAX_REPORTED_PATHS } from "../../core/contracts/runner.ts";
import { isInstructionFile } from "../../core/instructions.ts";
import { MAX_EXCERPT_CHARS } from "../../core/limits.ts";
import { head } from "../../core/text.ts";
import { maskSecrets } from "../mask.ts";
import { OutcomeError } from "../outcome-error.ts";
import type { Mount } from "../sandbox/launch.ts";
import type { Sandbox, SandboxedProcess, SpawnOptions } from "../sandbox/sandbox.ts";
import { changesBetween, displayPath, reportedPaths } from "./changes.ts";
import type { Instructions } from "./commits.ts";
import { uploadDiff } from "./diff.ts";
import { discardedFiles } from "./discarded.ts";
import { readInstructions } from "./instructions.ts";
import { Observer } from "./observer.ts";
import type { StartingPoint } from "./starting-point.ts";
import type { Store } from "./store.ts";
import { TaskFiles } from "./task-files.ts";
import { WorkSaver } from "./work-saver.ts";
import { mayDifferFrom, type WorkingCopy } from "./working-copy.ts";
import { type WriteAccess, writeMounts } from "./write-mounts.ts";

/** `work` is what the task had saved when the run began. */
type CloneParts = {
  store: Store;
  copy: WorkingCopy;
  start: StartingPoint;
  baseTree: string;
  subject: string;
  work: Work | null;
};

const MAX_NAMED_FILES = 20;

/** git rereads every file until it has indexed them in a later second than the one in which they were written. */
const WARM_UP_AFTER_MS = 1100;

export const unsavedInWords = (files: readonly string[]) =>
  `Some files could not be saved:\n${files.map((file) => `- ${file}`).join("\n")}`;

/** A clone of the project for one task's run, with the setup command run and the task's saved work restored. */
export class TaskClone {
  /** Where the files are, as the sandbox sees them. */
  readonly workingDirectory: string;
  /** The files that hold a conflict, from moving the saved work onto the branch's new tip. */
  readonly conflicts: readonly string[];
  /** The files that an earlier run could not save, and that this clone therefore lacks. */
  readonly lostFiles: readonly string[];
  readonly sandbox: Sandbox;
  readonly #parts: CloneParts;
  readonly #observer: Observer;
  readonly #files: TaskFiles;
  readonly #saver: WorkSaver;
  readonly #serially = pLimit(1);
  #warmUpTimer: NodeJS.Timeout | undefined;
  #restrictions: Mount[] = [];
  /** The last work that was uploaded, and what it was made from. Null until the first snapshot after a rebase. */
  #saved: { tree: string; problems: string; work: Work | null } | null = null;
  /** The work that `snapshot` last returned, or that the server had when the run began. */
  #reported: Work | null | undefined;
  /** Set while the verify command runs: the tree from before it, which counts as the task's work meanwhile. */
  #frozen: { tree: string; fromMs: number; users: number } | null = null;

  constructor(parts: CloneParts) {
    const { store, copy, start, baseTree, subject, work } = parts;
    this.workingDirectory = copy.workingDirectory;
    this.conflicts = start.conflicts;
    this.lostFiles = work?.unsaved ?? [];
    this.sandbox = copy.sandbox;
    this.#parts = parts;
    this.#observer = new Observer(copy, baseTree);
    this.#files = new TaskFiles(copy, this.#observer);
    this.#saver = new WorkSaver(copy, store.context, { baseSha: start.baseSha, subject, work });
  }

  /** Runs the setup command and restores the work. `known` is that work as the server has it, unless it was rebased. */
  async prepare(known: Work | null | undefined): Promise<void> {
    const { store, copy, start, baseTree } = this.#parts;
    await this.#observer.begin();
    // In a container, files from a saved setup are leftovers too, however long ago they were written.
    const fromMs = store.host.workspace ? 0 : await this.#files.now();
    const setup = await copy.runSetup();
    if (setup?.ending === "killed") throw new OutcomeError({ kind: "crashed", message: setup.log });
    if (setup && setup.ending !== "passed")
      throw new OutcomeError({ kind: "project_fault", reason: "setup", message: setup.log });
    if (setup || (await mayDifferFrom(store, start.baseSha))) await this.#files.markLeftovers(setup ? fromMs : null);
    const tree = start.changes.length === 0 ? baseTree : await this.#files.restore(start.changes);
    this.#warmUpTimer = setTimeout(
      () => this.#serially(() => this.#observer.warmUp()).catch(() => {}),
      WARM_UP_AFTER_MS,
    );
    this.#reported = known;
    if (known !== undefined && !known?.unsaved) this.#saved = { tree, problems: "", work: known };
  }

  /** Starts a program in the sandbox, with the project's secrets. */
  spawn(program: string, args: string[], options?: SpawnOptions): SandboxedProcess {
    const { child, kill } = this.sandbox.start(program, args, { ...options, mounts: this.#restrictions });
    return { child: child as ChildProcessWithoutNullStreams, kill };
  }

  /** Makes files read-only for the programs that `spawn` starts. Call it before starting any. */
  async restrict(accessTo: (path: string) => WriteAccess): Promise<void> {
    const { copy, start } = this.#parts;
    if (!this.sandbox.machine.bwrap) return;
    const changedPaths = start.changes.map(({ path }) => displayPath(path));
    this.#restrictions = await writeMounts(copy, { baseSha: start.baseSha, accessTo, changedPaths });
  }

  /** Every path that the task has changed, leaving out what it merged in from the base branch. */
  async changedPaths(): Promise<string[]> {
    const { store, copy, start, baseTree } = this.#parts;
    const changes = await this.#serially(async () => changesBetween(copy.git, baseTree, await this.#files.current()));
    const { mergedSha } = start;
    const merged = mergedSha && (await store.has(mergedSha)) && (await changesBetween(store.git, baseTree, mergedSha));
    const brought = new Set(mergedSha ? (merged || start.changes).map(({ path }) => path) : []);
    return changes.filter(({ path }) => !brought.has(path)).map(({ path }) => displayPath(path));
  }

  readInstructions(): Promise<Instructions | null> {
    return readInstructions(this.#parts.store);
  }

  /** The files that the last save had to leave out, each with the reason. */
  get unsavedFiles(): readonly string[] {
    return this.#saved?.work?.unsaved ?? [];
  }

  /** Uploads the files as they stand, which brings `unsavedFiles` up to date. The server is not told. */
  save(): Promise<Work | null> {
    return this.#serially(() => this.#save());
  }

  /** Call this before the verify command runs, and its result after. What is written in between is not the task's work. */
  async beginVerify(): Promise<() => Promise<void>> {
    const frozen = await this.#serially(async () => {
      this.#frozen ??= { tree: await this.#files.current(), fromMs: await this.#files.now(), users: 0 };
      this.#frozen.users++;
      return this.#frozen;
    });
    return () =>
      this.#serially(async () => {
        if (--frozen.users > 0) return;
        await this.#files.markLeftovers(frozen.fromMs);
        this.#frozen = null;
      });
  }

  async ignoringLeftovers<Result>(runVerify: () => Promise<Result>): Promise<Result> {
    const endVerify = await this.beginVerify();
    return runVerify().finally(endVerify);
  }

  /** Uploads the task's work. Returns null if there is none, and undefined if it is the same as at the last call. */
  snapshot(): Promise<Work | null | undefined> {
    return this.#serially(async () => {
      const work = await this.#save();
      if (work === this.#reported) return undefined;
      this.#reported = work;
      return work;
    });
  }

  /** The final work with its diff and, if `verify` is set, how the verify command went. Partial work is a failure. */
  async result({ summary, verify }: { summary: string; verify: boolean }): Promise<Outcome> {
    const { store, copy } = this.#parts;
    const work = await this.save();
    if (work?.unsaved) {
      const message = `${unsavedInWords(work.unsaved)}\n\nThe work was not merged without them. The rest of it is kept.`;
      return { kind: "failed", reason: "too_large", message };
    }
    const described = work ? await this.#describe(work) : { diff: null, filesChanged: [], discarded: [] };
    const { verifyCommand, secrets } = store.context.spec.project;
    const verdict = verify && verifyCommand !== null ? await this.ignoringLeftovers(copy.runVerify) : null;
    return {
      kind: "result",
      summary: head(maskSecrets(summary, secrets), MAX_EXCERPT_CHARS),
      work,
      ...described,
      verify: verdict && { passed: verdict.ending === "passed", log: verdict.log },
    };
  }

  close(): Promise<void> {
    clearTimeout(this.#warmUpTimer);
    return this.sandbox.close();
  }

  async #save(): Promise<Work | null> {
    const tree = this.#frozen?.tree ?? (await this.#files.current());
    const { problems } = this.#files;
    if (tree !== this.#saved?.tree || problems.join() !== this.#saved.problems) {
      this.#saved = { tree, problems: problems.join(), work: await this.#upload(tree, problems) };
    }
    return this.#saved.work;
  }

  async #upload(tree: string, problems: string[]): Promise<Work | null> {
    const { store, start, baseTree } = this.#parts;
    const { channel, spec } = store.context;
    const { mergedSha, resolving } = start;
    // A merge is work even if it keeps every file as it was.
    if (tree === baseTree && !mergedSha && problems.length === 0) {
      this.#saver.reset();
      return null;
    }
    const { work, leftOut } = await this.#saver.save(tree);
    const all = [...leftOut, ...problems];
    const unsaved = all.slice(0, MAX_NAMED_FILES).map((line) => head(maskSecrets(line, spec.project.secrets), 500));
    if (all.length > unsaved.length) unsaved.push(`and ${all.length - unsaved.length} more`);
    if (all.length > 0 && unsaved.join() !== this.unsavedFiles.join()) {
      await channel.write({ type: "note", block: randomUUID(), text: unsavedInWords(unsaved) });
    }
    return {
      ...work,
      ...(mergedSha && { mergedSha }),
      ...(resolving && { resolving }),
      ...(all.length > 0 && { unsaved }),
    };
  }

  async #describe({ baseSha, commitSha, resolving }: Work) {
    const { store, copy } = this.#parts;
    const canCompare = resolving && (await store.has(resolving.fromSha)) && (await store.has(resolving.toSha));
    const { diff, paths } = await uploadDiff(copy.git, store.context, baseSha, commitSha);
    const discarded = canCompare ? await discardedFiles(copy.git, resolving, commitSha) : [];
    // A long list is cut, and a change to the instructions must not be hidden by that.
    const ordered = paths.length > MAX_REPORTED_PATHS ? [...paths.filter(isInstructionFile), ...paths] : paths;
    return { diff, filesChanged: reportedPaths(ordered), discarded };
  }
}
