import { spawn } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { launchInBubblewrap } from "./bubblewrap.ts";
import type { Environment } from "./environment.ts";
import { createHome } from "./home.ts";
import { type Launch, type Mount, type ProcessTree, stdioOf, superviseTree } from "./launch.ts";
import type { Machine } from "./machine.ts";
import { type View, viewOf } from "./view.ts";
import { launchWatched } from "./watchdog.ts";

export type SandboxOptions = {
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
  readonly #options: SandboxOptions;
  readonly #home: Mount;
  readonly #view: View;
  readonly #trees = new Set<ProcessTree>();

  static async create(machine: Machine, options: SandboxOptions): Promise<Sandbox> {
    const sandbox = new Sandbox(machine, options);
    await createHome(sandbox.#home.source, machine.userHome);
    return sandbox;
  }

  private constructor(machine: Machine, options: SandboxOptions) {
    this.machine = machine;
    this.directory = options.directory;
    this.#options = options;
    this.#home = { source: join(options.directory, "home"), target: "/coxswain/home", writable: true };
    this.#view = viewOf(machine.env, machine.userHome, [...machine.hiddenPaths, ...options.hiddenPaths]);
  }

  /** A mounted folder's path as programs in here see it. */
  pathOf(mount: Mount): string {
    return this.machine.bwrap ? mount.target : mount.source;
  }

  /** Starts a user's or an agent's program, with the project's secrets. */
  start(program: string, args: string[], options: { readable?: string[]; output?: number } = {}): ProcessTree {
    // Always a new folder: bubblewrap would follow a link left in an old one when it makes mount points there.
    const tmp = { source: mkdtempSync(join(this.directory, "tmp-")), target: "/tmp", writable: true };
    const readable = (options.readable ?? []).map((path) => ({ source: path, target: path, writable: false }));
    const env = { ...this.machine.env, ...this.#homeVariables(), TMPDIR: this.pathOf(tmp), ...this.#options.secrets };
    const mounts = [tmp, this.#home, ...readable];
    return this.#launch({ program, args, env, mounts, output: options.output }, launchWatched);
  }

  /** Starts one of our own short-lived programs, which must not trust the files that it reads. */
  startTool(launch: Omit<Launch, "cwd">): ProcessTree {
    return this.#launch(launch, launchPlainly);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#trees].map((tree) => tree.kill()));
  }

  #homeVariables(): Environment {
    // Without a sandbox another HOME would hide nothing, and toolchains expect the real one.
    if (this.machine.bwrap) return { HOME: this.#home.target, GIT_CONFIG_NOSYSTEM: "1" };
    const gitConfig = join(this.#home.source, ".gitconfig");
    return { HOME: this.machine.userHome, GIT_CONFIG_NOSYSTEM: "1", GIT_CONFIG_GLOBAL: gitConfig };
  }

  #launch(request: Omit<Launch, "cwd">, withoutSandbox: (launch: Launch) => ProcessTree): ProcessTree {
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

/** For programs of ours that end by themselves and leave nothing running. */
export function launchPlainly(launch: Launch): ProcessTree {
  const child = spawn(launch.program, launch.args, {
    cwd: launch.cwd,
    env: launch.env,
    // Ctrl-C in the runner's terminal must not reach the git that is saving the work.
    detached: true,
    stdio: [...stdioOf(launch)],
  });
  return superviseTree(child, async () => {
    const isRunning = child.exitCode === null && child.signalCode === null;
    if (isRunning && child.pid !== undefined) process.kill(-child.pid, "SIGTERM");
  });
}
