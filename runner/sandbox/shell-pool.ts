import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { randomBytes } from "node:crypto";
import { Socket } from "node:net";
import type { Environment } from "./environment.ts";
import { launchPlainly, type ProcessTree } from "./launch.ts";

export type Call = {
  /** A program and its arguments; with `script`, the script's arguments. */
  command: string[];
  /** A shell script to run with `set -e`. */
  script?: string;
  cwd: string;
  env: Environment;
  /** A file to read as stdin. Data never shares the pipe that carries the commands. */
  input?: string;
  signal?: AbortSignal;
};

/** `code` is null if the program was killed. */
export type CallResult = { code: number | null; stderr: string };

const MAX_IDLE_SHELLS = 8;
const MAX_STDERR_CHARS = 8000;
/** Exit codes from here up mean death by a signal. git's own go up to 129. */
const FIRST_SIGNAL_CODE = 130;

const quote = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;

/**
 * Runs our own short programs from shells that stay open. A run makes dozens of git calls, and starting each from Node
 * or in a new sandbox costs many times what the call does. Idle shells end with the runner, when their input closes.
 */
export class ShellPool {
  readonly #start: () => ProcessTree;
  #idle: Shell[] = [];

  constructor(start: () => ProcessTree) {
    this.#start = start;
  }

  /** Yields the program's stdout. */
  async *stream(call: Call): AsyncGenerator<Buffer, CallResult> {
    call.signal?.throwIfAborted();
    this.#idle = this.#idle.filter((idle) => idle.isAlive);
    const shell = this.#idle.pop() ?? new Shell(this.#start());
    const stop = () => void shell.tree.kill();
    call.signal?.addEventListener("abort", stop);
    try {
      const result = yield* shell.run(call);
      call.signal?.throwIfAborted();
      return result;
    } finally {
      call.signal?.removeEventListener("abort", stop);
      if (shell.isReady && this.#idle.length < MAX_IDLE_SHELLS) this.#idle.push(shell);
      else await shell.discard();
    }
  }

  async run(call: Call): Promise<CallResult & { stdout: Buffer }> {
    const chunks: Buffer[] = [];
    const output = this.stream(call);
    for (;;) {
      const next = await output.next();
      if (next.done) return { ...next.value, stdout: Buffer.concat(chunks) };
      chunks.push(next.value);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((shell) => shell.discard()));
  }
}

/** Shells outside any sandbox. Each call brings its own folder and environment, so all runs can share them. */
export const trustedShells = new ShellPool(() =>
  launchPlainly({ program: "/bin/sh", args: [], cwd: "/", env: {}, mounts: [] }),
);

class Shell {
  readonly tree: ProcessTree;
  /** True if its last call ran to the end, so that the shell can be used again. */
  isReady = false;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #stdout: AsyncIterator<Buffer>;
  readonly #stderr: AsyncIterator<string>;

  constructor(tree: ProcessTree) {
    this.tree = tree;
    this.#child = tree.child as ChildProcessWithoutNullStreams;
    this.#stdout = this.#child.stdout[Symbol.asyncIterator]();
    this.#stderr = this.#child.stderr.setEncoding("utf8")[Symbol.asyncIterator]();
  }

  get isAlive(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  async *run({ command, script, cwd, env, input = "/dev/null" }: Call): AsyncGenerator<Buffer, CallResult> {
    // A random marker that ends the call's output on both streams. On stdout the exit code follows it.
    const end = randomBytes(16).toString("hex");
    const variables = Object.entries(env).map(([name, value]) => `export ${quote(`${name}=${value}`)} && `);
    const words = command.map(quote).join(" ");
    const start = script === undefined ? `exec ${words}` : `set -e -- ${words} && eval ${quote(script)}`;
    const program = `cd ${quote(cwd)} && ${variables.join("")}${start}`;
    this.isReady = false;
    this.#holdRunnerOpen(true);
    this.#child.stdin.write(`(${program}) <${quote(input)}; printf ${end}%03d $?; printf ${end} >&2\n`);
    const complaint = this.#readStderr(end);
    let held: Buffer = Buffer.alloc(0);
    while (held.toString("latin1", 0, held.length - 3) !== end) {
      const next = await this.#stdout.next();
      if (next.done) return { code: null, stderr: await complaint };
      const bytes = Buffer.concat([held, next.value]);
      held = bytes.subarray(-(end.length + 3));
      if (bytes.length > held.length) yield bytes.subarray(0, -held.length);
    }
    const code = Number(held.subarray(end.length).toString());
    const stderr = await complaint;
    this.isReady = true;
    this.#holdRunnerOpen(false);
    return { code: code >= FIRST_SIGNAL_CODE ? null : code, stderr };
  }

  async discard(): Promise<void> {
    this.#child.stdout.destroy();
    await this.tree.kill();
  }

  async #readStderr(end: string): Promise<string> {
    let text = "";
    while (!text.endsWith(end)) {
      const next = await this.#stderr.next().catch(() => null);
      if (next === null || next.done) return text;
      text = (text + next.value).slice(-MAX_STDERR_CHARS);
    }
    return text.slice(0, -end.length);
  }

  #holdRunnerOpen(isBusy: boolean): void {
    const pipes = this.#child.stdio.filter((pipe): pipe is Socket => pipe instanceof Socket && !pipe.destroyed);
    for (const handle of [this.#child, ...pipes]) handle[isBusy ? "ref" : "unref"]();
  }
}
