import type { ChildProcessWithoutNullStreams } from "node:child_process";
import type { Outcome, Work } from "../../core/contracts/runner.ts";

export type SandboxedProcess = {
  child: ChildProcessWithoutNullStreams;
  /** Ends the process and everything it started, and resolves when they are gone. */
  kill(): Promise<void>;
};

export type SpawnOptions = {
  /** Made visible, read-only. */
  readable?: string[];
  /** Made visible and writable. */
  writable?: string[];
  /** Set after the project's secrets. */
  env?: Record<string, string>;
};

/** How much of what lies at or below a path may be changed. */
export type WriteAccess = "all" | "some" | "none";

/** A clone of the project for one task's run, set up, with the task's saved work in it. */
export interface TaskClone {
  /** Where the files are, as the sandbox sees them. */
  readonly workingDirectory: string;
  /** Files in which putting the saved work on the new tip left a conflict. */
  readonly conflicts: readonly string[];
  /** Starts a program in the sandbox, with the project's secrets. */
  spawn(program: string, args: string[], options?: SpawnOptions): SandboxedProcess;
  /** Has the sandbox keep the programs that `spawn` starts from changing files. Call it before the first. */
  restrict(accessTo: (path: string) => WriteAccess): Promise<void>;
  /** Whether a path, as the sandbox sees it, lies in a program's temporary folder. */
  isScratch(path: string): boolean;
  /** Every path that the work changes, but for what a merge of the base branch brings. */
  changedPaths(): Promise<string[]>;
  /** A regular file of the base commit, read from git's objects; null if there is none. */
  readBaseFile(path: string): Promise<string | null>;
  /** Runs `action`, which runs the verify command, and keeps the files that it leaves out of every snapshot. */
  ignoringLeftovers<Result>(action: () => Promise<Result>): Promise<Result>;
  /** Uploads the files as they stand. Null when they equal the base; undefined when nothing is new since last time. */
  snapshot(): Promise<Work | null | undefined>;
  /** The `result` outcome, with the final work, its diff and, if `verify` is set, a run of the verify command. */
  result(options: { summary: string; verify: boolean }): Promise<Outcome>;
  /** Ends every process that is still running in it. */
  close(): Promise<void>;
}
