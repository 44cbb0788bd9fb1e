import { type ChildProcess, spawn } from "node:child_process";
import { openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A folder of this machine, and where a sandbox shows it. */
export type Mount = { source: string; target: string; writable: boolean };

export type Launch = {
  program: string;
  args: string[];
  /** As the program sees it. */
  cwd: string;
  env: Record<string, string>;
  mounts: Mount[];
  /** A descriptor for both stdout and stderr. With it there is no stdin; without it all three are pipes. */
  output?: number;
};

export type Exit = { code: number | null; signal: NodeJS.Signals | null };

export type ProcessTree = {
  child: ChildProcess;
  /** Resolves once the first process has exited and everything it started is gone. Rejects if it cannot start. */
  ended: Promise<Exit>;
  kill(): Promise<void>;
};

export function stdioOf({ output }: Launch) {
  return output === undefined ? (["pipe", "pipe", "pipe"] as const) : (["ignore", output, output] as const);
}

export function exitOf(child: ChildProcess): Promise<Exit> {
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.once("exit", (code, signal) => resolve({ code, signal }));
  });
}

/** Calls `sweep`, which kills the whole process tree, exactly once: when `child` exits, or earlier on `kill`. */
export function superviseTree(child: ChildProcess, sweep: () => Promise<void>): ProcessTree {
  let sweeping: Promise<void> | undefined;
  const sweepOnce = () => {
    sweeping ??= sweep();
    return sweeping;
  };
  const ended = exitOf(child).finally(sweepOnce);
  const settled = ended.catch(() => {});
  // A process that exits without reading its input is not an error of ours.
  child.stdin?.on("error", () => {});
  return {
    child,
    ended,
    async kill() {
      child.ref();
      await Promise.all([sweepOnce(), settled]);
    },
  };
}

/** Starts one of our own programs without a sandbox. They leave nothing running, so they need no watchdog. */
export function launchPlainly(launch: Launch): ProcessTree {
  const child = spawn(launch.program, launch.args, {
    cwd: launch.cwd,
    env: launch.env,
    // Ctrl-C in the runner's terminal must not reach the git that is saving the work.
    detached: true,
    stdio: [...stdioOf(launch)],
  });
  return superviseTree(child, async () => {
    if (child.pid !== undefined) killIfThere(-child.pid);
  });
}

/** A negative id names a process group. */
export function killIfThere(pid: number): void {
  try {
    process.kill(pid, "SIGKILL");
  } catch {
    // It is gone already.
  }
}

/** Opens a new file that exists only as long as some process has it open. */
export function openUnlisted(name: string): number {
  const path = join(tmpdir(), name);
  const descriptor = openSync(path, "wx+", 0o600);
  rmSync(path);
  return descriptor;
}
