import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { randomUUID } from "node:crypto";
import pLimit from "p-limit";
import type { Outcome, Work } from "../../core/contracts/runner.ts";
import { MAX_EXCERPT_CHARS } from "../../core/limits.ts";
import { head } from "../../core/text.ts";
import { OutcomeError } from "../outcome-error.ts";
import type { Mount } from "../sandbox/launch.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { maskSecrets } from "../sandbox/secrets.ts";
import { readRegularFile } from "./blobs.ts";
import { changesBetween, displayPath, reportedPaths } from "./changes.ts";
import { uploadDiff } from "./diff.ts";
import { discardedFiles } from "./discarded.ts";
import { Observer } from "./observer.ts";
import type { StartingPoint } from "./starting-point.ts";
import type { Store } from "./store.ts";
import type { SandboxedProcess, SpawnOptions, TaskClone, WriteAccess } from "./task-clone.ts";
import { TaskFiles } from "./task-files.ts";
import { WorkSaver } from "./work.ts";
import { mayDifferFrom, type WorkingCopy } from "./working-copy.ts";
import { writeMounts } from "./write-mounts.ts";

export type CloneParts = { store: Store; copy: WorkingCopy; start: StartingPoint; baseTree: string; subject: string };

/** git reads every file again until it has seen them in a later second than the one in which they were written. */
const WARM_UP_AFTER_MS = 1100;

export class Clone implements TaskClone {
  readonly workingDirectory: string;
  readonly conflicts: readonly string[];
  readonly sandbox: Sandbox;
  readonly #parts: CloneParts;
  readonly #observer: Observer;
  readonly #files: TaskFiles;
  readonly #saver: WorkSaver;
  readonly #inTurn = pLimit(1);
  #warmUpTimer: NodeJS.Timeout | undefined;
  #restrictions: Mount[] = [];
  /** The last work that was uploaded. Null until the first snapshot after a rebase. */
  #saved: { tree: string; work: Work | null } | null = null;
  /** The last work that `snapshot` handed out. */
  #reported: Work | null | undefined;
  /** While the verify command runs, the task's work is the tree from before it. */
  #frozen: { tree: string; fromMs: number; users: number } | null = null;

  constructor(parts: CloneParts) {
    const { store, copy, start, baseTree } = parts;
    const warn = (text: string) => store.context.channel.write({ type: "note", block: randomUUID(), text });
    this.workingDirectory = copy.workingDirectory;
    this.conflicts = start.conflicts;
    this.sandbox = copy.sandbox;
    this.#parts = parts;
    this.#observer = new Observer(copy, baseTree, warn);
    this.#files = new TaskFiles(copy, this.#observer);
    this.#saver = new WorkSaver(copy, store.context, start.baseSha);
  }

  /** Runs the setup command and restores the work. `known` is that work as the server has it, unless it was rebased. */
  async prepare(known: Work | null | undefined): Promise<void> {
    const { store, copy, start, baseTree } = this.#parts;
    await this.#observer.begin();
    // What a saved setup left in a container is as much the setup's as what it writes now.
    const fromMs = store.host.workspace ? 0 : await this.#files.now();
    const setup = await copy.runSetup();
    if (setup?.ending === "killed") throw new OutcomeError({ kind: "crashed", message: setup.log });
    if (setup && setup.ending !== "passed") {
      throw new OutcomeError({ kind: "project_fault", reason: "setup", message: setup.log });
    }
    if (setup || (await mayDifferFrom(store, start.baseSha))) await this.#files.disown(setup ? fromMs : null);
    const tree = start.changes.length === 0 ? baseTree : await this.#files.restore(start.changes);
    this.#warmUpTimer = setTimeout(() => this.#inTurn(() => this.#observer.warmUp()).catch(() => {}), WARM_UP_AFTER_MS);
    this.#reported = known;
    if (known !== undefined) this.#saved = { tree, work: known };
  }

  spawn(program: string, args: string[], options?: SpawnOptions): SandboxedProcess {
    const { child, kill } = this.sandbox.start(program, args, { ...options, mounts: this.#restrictions });
    return { child: child as ChildProcessWithoutNullStreams, kill };
  }

  async restrict(accessTo: (path: string) => WriteAccess): Promise<void> {
    const { copy, start } = this.#parts;
    if (!this.sandbox.machine.bwrap) return;
    const changedPaths = start.changes.map(({ path }) => displayPath(path));
    this.#restrictions = await writeMounts(copy, { baseSha: start.baseSha, accessTo, changedPaths });
  }

  isScratch(path: string): boolean {
    return this.sandbox.isScratch(path);
  }

  async changedPaths(): Promise<string[]> {
    const { store, copy, start, baseTree } = this.#parts;
    const changes = await this.#inTurn(async () => changesBetween(copy.git, baseTree, await this.#files.current()));
    const { mergedSha } = start;
    const merged = mergedSha && (await store.has(mergedSha)) && (await changesBetween(store.git, baseTree, mergedSha));
    const brought = new Set(mergedSha ? (merged || start.changes).map(({ path }) => path) : []);
    return changes.filter(({ path }) => !brought.has(path)).map(({ path }) => displayPath(path));
  }

  readBaseFile(path: string): Promise<string | null> {
    return readRegularFile(this.#parts.store.git, this.#parts.start.baseSha, path);
  }

  async ignoringLeftovers<Result>(action: () => Promise<Result>): Promise<Result> {
    const frozen = await this.#inTurn(async () => {
      this.#frozen ??= { tree: await this.#files.current(), fromMs: await this.#files.now(), users: 0 };
      this.#frozen.users++;
      return this.#frozen;
    });
    try {
      return await action();
    } finally {
      await this.#inTurn(async () => {
        if (--frozen.users > 0) return;
        await this.#files.disown(frozen.fromMs);
        this.#frozen = null;
      });
    }
  }

  snapshot(): Promise<Work | null | undefined> {
    return this.#inTurn(async () => {
      const work = await this.#save();
      if (work === this.#reported) return undefined;
      this.#reported = work;
      return work;
    });
  }

  async result({ summary, verify }: { summary: string; verify: boolean }): Promise<Outcome> {
    const { store, copy } = this.#parts;
    const work = await this.#inTurn(() => this.#save());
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
    const { start, baseTree, subject } = this.#parts;
    const tree = this.#frozen?.tree ?? (await this.#files.current());
    if (tree !== this.#saved?.tree) {
      const { mergedSha } = start;
      // A merge is work even if it keeps every file as it was.
      const saved = tree === baseTree && !mergedSha ? null : await this.#saver.save(tree, subject);
      const work = saved && mergedSha ? { ...saved, mergedSha } : saved;
      this.#saved = { tree, work: work && start.resolving ? { ...work, resolving: start.resolving } : work };
    }
    return this.#saved.work;
  }

  async #describe({ baseSha, commitSha, resolving }: Work) {
    const { store, copy } = this.#parts;
    const canCompare = resolving && (await store.has(resolving.fromSha)) && (await store.has(resolving.toSha));
    const { diff, paths } = await uploadDiff(copy.git, store.context, baseSha, commitSha);
    const discarded = canCompare ? await discardedFiles(copy.git, resolving, commitSha) : [];
    return { diff, filesChanged: reportedPaths(paths), discarded };
  }
}
