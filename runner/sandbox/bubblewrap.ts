import { spawn } from "node:child_process";
import { readFile } from "node:fs/promises";
import type { Duplex } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { killIfThere, type Launch, type ProcessTree, stdioOf, superviseTree } from "./launch.ts";
import type { View } from "./view.ts";

const ISOLATION = [
  ...["--unshare-user-try", "--unshare-pid", "--unshare-ipc", "--unshare-uts", "--unshare-cgroup-try"],
  ...["--cap-drop", "ALL", "--new-session", "--die-with-parent"],
  ...["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp", "--dir", "/var/tmp"],
];

/** `--die-with-parent` misses a runner that dies while the sandbox is being built. Then this write fails. */
const IF_RUNNER_LIVES = 'echo >&5 && exec "$@" 5>&-';

export function launchInBubblewrap(bwrap: string, view: View, launch: Launch): ProcessTree {
  const command = ["/bin/sh", "-c", IF_RUNNER_LIVES, "sh", launch.program, ...launch.args];
  const child = spawn(bwrap, ["--args", "3", "--info-fd", "4", "--", ...command], {
    env: {},
    cwd: "/",
    detached: true,
    stdio: [...stdioOf(launch), "pipe", "pipe", "pipe"],
  });
  const [options, info, life] = child.stdio.slice(3) as Duplex[];
  // Through a pipe, since the options hold the project's secrets and anyone can read a process's arguments.
  options?.on("error", () => {}).end(optionsOf(view, launch).join("\0").concat("\0"));
  options?.resume();
  life?.on("error", () => {}).resume();
  const initPid = info ? initPidFrom(info) : null;
  return superviseTree(child, async () => {
    const pid = await initPid;
    if (pid !== null) await endNamespace(pid);
  });
}

function optionsOf(view: View, launch: Launch): string[] {
  const bind = ({ source, target, writable }: Launch["mounts"][number]) => [
    writable ? "--bind" : "--ro-bind",
    source,
    target,
  ];
  // A toolchain may lie under /tmp, so that goes first.
  return [
    ...ISOLATION,
    ...launch.mounts.filter((mount) => mount.target === "/tmp").flatMap(bind),
    ...view.visible.flatMap((path) => ["--ro-bind-try", path, path]),
    ...view.covered.flatMap(({ path, isFolder }) => (isFolder ? ["--tmpfs", path] : ["--ro-bind", "/dev/null", path])),
    ...launch.mounts.filter((mount) => mount.target !== "/tmp").flatMap(bind),
    ...Object.entries(launch.env).flatMap(([name, value]) => ["--setenv", name, value]),
    ...["--chdir", launch.cwd],
  ];
}

async function initPidFrom(info: Duplex): Promise<number | null> {
  const pid = /"child-pid":\s*(\d+)/.exec(await text(info).catch(() => ""))?.[1];
  return pid === undefined ? null : Number(pid);
}

/** When a PID namespace's first process is killed, the kernel ends all the others before that one is gone. */
async function endNamespace(initPid: number): Promise<void> {
  killIfThere(initPid);
  while (/\) [^ZX] [^)]*$/.test(await readFile(`/proc/${initPid}/stat`, "latin1").catch(() => ""))) await setTimeout(1);
}
