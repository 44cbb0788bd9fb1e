import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { launchInBubblewrap } from "./bubblewrap.ts";
import type { Environment } from "./environment.ts";
import { createHome } from "./home.ts";
import { type Exit, type Launch, launchPlainly, type Mount, type ProcessTree } from "./launch.ts";
import type { Machine } from "./machine.ts";
import { ShellPool } from "./shell-pool.ts";
import { type View, viewOf } from "./view.ts";
import { launchWatched } from "./watchdog.ts";

export type SandboxedProcess = Pick<ProcessTree, "kill"> & { child: ChildProcessWithoutNullStreams };

/** `readable` and `writable` are extra paths to show in the sandbox. `env` overrides the project's secrets. */
export type SpawnOptions = { readable?: string[]; writable?: string[]; env?: Environment };

type SandboxOptions = {
  /** Holds the sandbox's own folders, and is not itself visible. */
  directory: string;
  /** The first is the working directory. */
  mounts: [Mount, ...Mount[]];
  secrets: Environment;
  hiddenPaths: string[];
};

/** Where code that we do not trust runs. Each program gets a process tree and a /tmp of its own. */
export class Sandbox {
  readonly machine: Machine;
  readonly directory: string;
  readonly home: Mount;
  readonly #options: SandboxOptions;
  readonly #view: View;
  readonly #trees = new Set<ProcessTree>();
  #isClosed = false;

  static async create(machine: Machine, options: SandboxOptions): Promise<Sandbox> {
    const sandbox = new Sandbox(machine, options);
    await createHome(sandbox.home.source, machine.userHome);
    return sandbox;
  }

  private constructor(machine: Machine, options: SandboxOptions) {
    this.machine = machine;
    this.directory = options.directory;
    this.#options = options;
    this.home = { source: join(options.directory, "home"), target: "/coxswain/home", writable: true };
    this.#view = viewOf(machine.env, machine.userHome, [...machine.hiddenPaths, ...options.hiddenPaths]);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** A mounted folder's path as programs in here see it. */
  pathOf(mount: Mount): string {
    return this.machine.bwrap ? mount.target : mount.source;
  }

  /** Starts a user's or an agent's program, with the project's secrets. */
  start(
    program: string,
    args: string[],
    options: SpawnOptions & { mounts?: Mount[]; output?: number } = {},
  ): ProcessTree {
    // Always a new folder: bubblewrap would follow a link left in an old one when it makes mount points there.
    const tmp = { source: mkdtempSync(join(this.directory, "tmp-")), target: "/tmp", writable: true };
    const inPlace = (paths: string[] | undefined, writable: boolean) =>
      (paths ?? []).map((path) => ({ source: path, target: path, writable }));
    const env = {
      ...this.machine.env,
      ...this.#homeVariables(),
      TMPDIR: this.pathOf(tmp),
      ...this.#options.secrets,
      ...options.env,
    };
    const mounts = [
      tmp,
      this.home,
      ...inPlace(options.readable, false),
      ...inPlace(options.writable, true),
      ...(options.mounts ?? []),
    ];
    return this.#launch({ program, args, env, mounts, output: options.output }, launchWatched);
  }

  /** Shells for our own programs that read untrusted files, such as git. They see `mounts` too, but no secrets. */
  shells(mounts: Mount[]): ShellPool {
    return new ShellPool(() => this.#launch({ program: "/bin/sh", args: [], env: {}, mounts }, launchPlainly));
  }

  isScratch(path: string): boolean {
    return path.startsWith(this.machine.bwrap ? "/tmp/" : join(this.directory, "tmp-"));
  }

  /** Runs one script as `shells` would, but in a process that exits, so that access to `mounts` ends with it. */
  runScript(script: string, args: string[], mounts: Mount[]): Promise<Exit> {
    const env = { PATH: this.machine.env.PATH };
    const launch = { program: "/bin/sh", args: ["-c", `exec >/dev/null 2>&1\n${script}`, "sh", ...args], env, mounts };
    return this.#launch(launch, launchPlainly).ended;
  }

  /** Kills every process in the sandbox, and refuses to start any more. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#trees].map((tree) => tree.kill()));
  }

  #homeVariables(): Environment {
    // Without a sandbox another HOME would hide nothing, and toolchains expect the real one.
    if (this.machine.bwrap) return { HOME: this.home.target, GIT_CONFIG_NOSYSTEM: "1" };
    const gitConfig = join(this.home.source, ".gitconfig");
    return { HOME: this.machine.userHome, GIT_CONFIG_NOSYSTEM: "1", GIT_CONFIG_GLOBAL: gitConfig };
  }

  #launch(request: Omit<Launch, "cwd">, withoutSandbox: (launch: Launch) => ProcessTree): ProcessTree {
    if (this.#isClosed) throw new Error("The sandbox is closed.");
    const { mounts } = this.#options;
    const launch = { ...request, cwd: this.pathOf(mounts[0]), mounts: [...mounts, ...request.mounts] };
    const { bwrap } = this.machine;
    const tree = bwrap ? launchInBubblewrap(bwrap, this.#view, launch) : withoutSandbox(launch);
    const forget = () => this.#trees.delete(tree);
    this.#trees.add(tree);
    tree.ended.then(forget, forget);
    return tree;
  }
}
