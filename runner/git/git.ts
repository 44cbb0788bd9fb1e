import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { saysDiskIsFull } from "../full-disk.ts";
import type { Environment } from "../sandbox/environment.ts";
import type { Machine } from "../sandbox/machine.ts";
import { type Call, type CallResult, type ShellPool, trustedShells } from "../sandbox/shell-pool.ts";

type GitOptions = { input?: string | Uint8Array; env?: Environment; signal?: AbortSignal };
export type GitResult = CallResult & { stdout: Buffer };

type GitLocation = {
  shells: ShellPool;
  /** This path and `workTree` are as those shells see them, which in a sandbox differs from this machine's view. */
  gitDirectory: string;
  workTree: string;
  /** Holds the files that git reads as stdin. Only the runner may write to it; `target` is how the shells see it. */
  inputs: { source: string; target: string };
};

/** Keeps the user's and the system's git configuration from changing any result. HOME is left unset too. */
const NEUTRAL = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_ATTR_NOSYSTEM: "1",
  GIT_TERMINAL_PROMPT: "0",
  GIT_AUTHOR_NAME: "Coxswain",
  GIT_AUTHOR_EMAIL: "coxswain@localhost",
  GIT_COMMITTER_NAME: "Coxswain",
  GIT_COMMITTER_EMAIL: "coxswain@localhost",
  LC_ALL: "C",
};

export class GitError extends Error {
  constructor(command: string | undefined, { code, stderr }: CallResult) {
    super(`git ${command} ${code === null ? "was killed" : "failed"}: ${stderr.trim()}`);
    this.name = "GitError";
  }
}

type Program = Pick<Call, "command" | "script">;

/** Native git on one repository, either on this machine or in a sandbox. */
export class Git {
  readonly #location: GitLocation;
  readonly #env: Environment;

  constructor(machine: Machine, location: GitLocation) {
    this.#location = location;
    this.#env = {
      ...NEUTRAL,
      PATH: machine.env.PATH,
      GIT_DIR: location.gitDirectory,
      GIT_WORK_TREE: location.workTree,
    };
  }

  /** Returns the exit code without judging it. A kill or a full disk throws, since neither is an answer. */
  async exec(args: string[], options: GitOptions = {}): Promise<GitResult> {
    const result = await this.#collect({ command: ["git", ...args] }, options);
    if (result.code === null || (result.code !== 0 && saysDiskIsFull(result.stderr)))
      throw new GitError(args[0], result);
    return result;
  }

  async bytes(args: string[], options?: GitOptions): Promise<Buffer> {
    const result = await this.exec(args, options);
    if (result.code !== 0) throw new GitError(args[0], result);
    return result.stdout;
  }

  async text(args: string[], options?: GitOptions): Promise<string> {
    return (await this.bytes(args, options)).toString().trim();
  }

  /** Runs a shell script. Never build `script` from values: pass them in `args`, so that they need no quoting. */
  async script(script: string, args: string[] = [], options: GitOptions = {}): Promise<GitResult> {
    const result = await this.#collect({ script, command: args }, options);
    if (result.code !== 0) throw new GitError("script", result);
    return result;
  }

  /** Streams git's output, which may be of any size. */
  stream(args: string[], options: GitOptions = {}): AsyncGenerator<Buffer> {
    return this.#stream({ command: ["git", ...args] }, options);
  }

  streamScript(script: string, args: string[], options: GitOptions): AsyncGenerator<Buffer> {
    return this.#stream({ script, command: args }, options);
  }

  async *#stream(program: Program, options: GitOptions): AsyncGenerator<Buffer> {
    const { call, finish } = await this.#prepare(program, options);
    try {
      const result = yield* this.#location.shells.stream(call);
      if (result.code !== 0) throw new GitError(program.script ? "script" : program.command[1], result);
    } finally {
      await finish();
    }
  }

  async #collect(program: Program, options: GitOptions): Promise<GitResult> {
    const { call, finish } = await this.#prepare(program, options);
    return this.#location.shells.run(call).finally(finish);
  }

  async #prepare(program: Program, { input, env, signal }: GitOptions) {
    const { workTree, inputs } = this.#location;
    const call: Call = { ...program, cwd: workTree, env: { ...this.#env, ...env }, signal };
    if (input === undefined) return { call, finish: async () => {} };
    const name = `input-${randomUUID()}`;
    await writeFile(join(inputs.source, name), input);
    return { call: { ...call, input: join(inputs.target, name) }, finish: () => rm(join(inputs.source, name)) };
  }
}

/** `merge-tree --write-tree` came with 2.38. */
export async function requireRecentGit({ env }: Machine): Promise<void> {
  const { stdout } = await trustedShells.run({ command: ["git", "--version"], cwd: "/", env: { PATH: env.PATH } });
  const found = stdout.toString().trim() || "no git";
  const [major = 0, minor = 0] = (found.match(/\d+/g) ?? []).map(Number);
  if (major * 1000 + minor < 2038) throw new Error(`Coxswain needs git 2.38 or newer on PATH, and found ${found}.`);
}
