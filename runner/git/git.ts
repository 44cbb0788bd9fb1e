import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { buffer } from "node:stream/consumers";
import type { Environment } from "../sandbox/environment.ts";
import type { Launch, ProcessTree } from "../sandbox/launch.ts";
import type { Machine } from "../sandbox/machine.ts";
import { launchPlainly } from "../sandbox/sandbox.ts";

export type GitOptions = { input?: string | Uint8Array; env?: Environment; signal?: AbortSignal };
export type GitResult = { code: number | null; stdout: Buffer; stderr: string };

type Starter = (launch: Pick<Launch, "program" | "args" | "env">) => ProcessTree;

/** With no HOME either, nothing of the user's or the system's configuration can change a result. */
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

const MAX_STDERR_CHARS = 8000;

export class GitError extends Error {
  constructor(command: string | undefined, { code, stderr }: Omit<GitResult, "stdout">) {
    super(`git ${command} ${code === null ? "was killed" : "failed"}: ${stderr.trim()}`);
    this.name = "GitError";
  }
}

/** Native git on one repository, either on this machine or in a sandbox. */
export class Git {
  readonly #start: Starter;
  readonly #env: Environment;

  constructor(start: Starter, env: Environment) {
    this.#start = start;
    this.#env = { ...NEUTRAL, ...env };
  }

  /** Outside any sandbox: only for a repository that no agent and no project command can write to. */
  static trusted(machine: Machine, cwd: string, env: Environment = {}): Git {
    return new Git((launch) => launchPlainly({ ...launch, cwd, mounts: [] }), { PATH: machine.env.PATH, ...env });
  }

  /** Leaves the exit code to the caller. */
  attempt(args: string[], options: GitOptions = {}): Promise<GitResult> {
    return this.#collect("git", args, options);
  }

  async bytes(args: string[], options?: GitOptions): Promise<Buffer> {
    const result = await this.attempt(args, options);
    if (result.code !== 0) throw new GitError(args[0], result);
    return result.stdout;
  }

  async text(args: string[], options?: GitOptions): Promise<string> {
    return (await this.bytes(args, options)).toString().trim();
  }

  /** Several commands for the price of one sandbox. `script` is a constant; values go in `args`. */
  async script(script: string, args: string[] = [], options: GitOptions = {}): Promise<GitResult> {
    const result = await this.#collect("/bin/sh", ["-ec", script, "sh", ...args], options);
    if (result.code !== 0) throw new GitError("script", result);
    return result;
  }

  /** For output of any size. */
  async *stream(args: string[], options: GitOptions = {}, program = "git"): AsyncGenerator<Buffer> {
    const { tree, stdout, finished } = this.#spawn(program, args, options);
    try {
      yield* stdout;
      const result = await finished;
      if (result.code !== 0) throw new GitError(args[0], result);
    } finally {
      await tree.kill();
    }
  }

  async #collect(program: string, args: string[], options: GitOptions): Promise<GitResult> {
    const { stdout, finished } = this.#spawn(program, args, options);
    const [output, result] = await Promise.all([buffer(stdout), finished]);
    options.signal?.throwIfAborted();
    return { ...result, stdout: output };
  }

  #spawn(program: string, args: string[], { input, env, signal }: GitOptions) {
    signal?.throwIfAborted();
    const tree = this.#start({ program, args, env: { ...this.#env, ...env } });
    const { stdin, stdout, stderr } = tree.child as ChildProcessWithoutNullStreams;
    const stop = () => void tree.kill();
    signal?.addEventListener("abort", stop);
    stdin.end(input);
    const finished = Promise.all([tree.ended, endOf(stderr)]).then(([{ code }, words]) => ({ code, stderr: words }));
    const release = () => signal?.removeEventListener("abort", stop);
    finished.then(release, release);
    return { tree, stdout, finished };
  }
}

async function endOf(stream: NodeJS.ReadableStream): Promise<string> {
  let text = "";
  for await (const chunk of stream.setEncoding("utf8")) text = (text + chunk).slice(-MAX_STDERR_CHARS);
  return text;
}

/** `merge-tree --write-tree` came with 2.38. */
export async function requireRecentGit(machine: Machine): Promise<void> {
  const found = await Git.trusted(machine, "/")
    .text(["--version"])
    .catch(() => "no git");
  const [major = 0, minor = 0] = (found.match(/\d+/g) ?? []).map(Number);
  if (major * 1000 + minor < 2038) throw new Error(`Coxswain needs git 2.38 or newer on PATH, and found ${found}.`);
}
