import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { closeSync, readSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Duplex } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { exitOf, killIfThere, type Launch, openUnlisted, type ProcessTree, stdioOf, superviseTree } from "./launch.ts";
import type { View } from "./view.ts";

const ISOLATION = [
  ...["--unshare-user-try", "--unshare-pid", "--unshare-ipc", "--unshare-uts", "--unshare-cgroup-try"],
  ...["--cap-drop", "ALL", "--new-session", "--die-with-parent"],
  ...["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp", "--dir", "/var/tmp"],
];

/** Exits if the runner died while the sandbox was being built, which `--die-with-parent` misses: the write fails. */
const IF_RUNNER_LIVES = 'echo >&5 && exec "$@" 5>&-';

export function launchInBubblewrap(bwrap: string, view: View, launch: Launch): ProcessTree {
  const command = ["/bin/sh", "-c", IF_RUNNER_LIVES, "sh", launch.program, ...launch.args];
  // bubblewrap reports its child's pid here. A pipe would kill it if the runner died, and leave the child stuck.
  const info = openUnlisted(`cw-sandbox-${randomUUID()}`);
  const child = spawn(bwrap, ["--args", "3", "--info-fd", "4", "--", ...command], {
    env: {},
    cwd: "/",
    detached: true,
    stdio: [...stdioOf(launch), "pipe", info, "pipe"],
  });
  const [options, , life] = child.stdio.slice(3) as Duplex[];
  for (const pipe of [options, life]) pipe?.on("error", () => {}).resume();
  // Through a pipe, since the options hold the project's secrets and anyone can read a process's arguments.
  options?.end(optionsOf(view, launch).join("\0").concat("\0"));
  const exited = exitOf(child).catch(() => {});
  return superviseTree(child, async () => {
    // The sandbox's first process is either still in this group, or has had its pid written to `info`.
    if (child.pid !== undefined) killIfThere(-child.pid);
    await exited;
    const initPid = readInitPid(info);
    closeSync(info);
    if (initPid !== null) await endNamespace(initPid);
  });
}

function optionsOf(view: View, launch: Launch): string[] {
  const bind = ({ source, target, writable }: Launch["mounts"][number]) => [
    writable ? "--bind" : "--ro-bind",
    source,
    target,
  ];
  // /tmp is mounted first, or it would hide a toolchain that is installed under it.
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

function readInitPid(info: number): number | null {
  const bytes = Buffer.alloc(256);
  const pid = /"child-pid":\s*(\d+)/.exec(bytes.toString("latin1", 0, readSync(info, bytes, { position: 0 })))?.[1];
  return pid === undefined ? null : Number(pid);
}

/** When a PID namespace's first process is killed, the kernel ends all the others before that one is gone. */
async function endNamespace(initPid: number): Promise<void> {
  killIfThere(initPid);
  while (/\) [^ZX] [^)]*$/.test(await readFile(`/proc/${initPid}/stat`, "latin1").catch(() => ""))) await setTimeout(1);
}
