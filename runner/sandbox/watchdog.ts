import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { closeSync } from "node:fs";
import { exitOf, type Launch, openUnlisted, type ProcessTree, stdioOf, superviseTree } from "./launch.ts";

/**
 * Waits until its input closes, which also happens when the runner is killed, and then ends the tree: the leader's
 * process group, whatever carries the tag in its environment or as descriptor 3, and all their descendants.
 * They are stopped first, so that none can start another meanwhile.
 */
const WATCHDOG = String.raw`
tag=$1
read -r leader || leader=none
read -r _
processes() {
  if [ -r /proc/self/stat ]; then
    { grep -lF "$tag=" /proc/[0-9]*/environ; ls -l /proc/[0-9]*/fd/3 | grep -F "$tag"; } |
      sed 's|^[^/]*/proc/\([0-9]*\)/.*|tagged \1|'
    cat /proc/[0-9]*/stat | sed 's/ (.*) / /'
  else
    ps -AEww -o pid= -o command= | awk -v tag="$tag" 'index($0, tag "=") { print "tagged", $1 }'
    ps -A -o pid= -o state= -o ppid= -o pgid=
  fi
}
members() {
  processes | awk -v leader="$leader" '
    $1 == "tagged" { member[$2]; next }
    $2 !~ /^[ZX]/ { parent[$1] = $3; if ($4 == leader) member[$1] }
    END {
      do {
        grew = 0
        for (pid in parent) if (!(pid in member) && (parent[pid] in member)) { member[pid]; grew = 1 }
      } while (grew)
      for (pid in member) if (pid in parent) print pid
    }'
}
rounds=0
while pids=$(members) && [ -n "$pids" ] && [ $((rounds += 1)) -le 100 ]; do
  kill -STOP $pids
  kill -KILL $pids $(members)
done
`;

/** Starts a program with no sandbox, but so that its whole process tree can be ended. */
export function launchWatched(launch: Launch): ProcessTree {
  const tag = `CW_TREE_${randomBytes(12).toString("hex")}`;
  const watchdog = spawn("/bin/sh", ["-c", WATCHDOG, "cw-watchdog", tag], {
    env: { PATH: `/usr/bin:/bin:${launch.env.PATH ?? ""}`, LC_ALL: "C" },
    cwd: "/",
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  const swept = exitOf(watchdog).catch(() => {});
  watchdog.stdin.on("error", () => {});
  const tagDescriptor = openUnlisted(tag);
  try {
    const child = spawn(launch.program, launch.args, {
      cwd: launch.cwd,
      env: { ...launch.env, [tag]: "1" },
      detached: true,
      stdio: [...stdioOf(launch), tagDescriptor],
    });
    watchdog.stdin.write(`${child.pid ?? "none"}\n`);
    return superviseTree(child, async () => {
      watchdog.stdin.end();
      await swept;
      child.kill("SIGKILL");
    });
  } catch (error) {
    watchdog.kill("SIGKILL");
    throw error;
  } finally {
    closeSync(tagDescriptor);
  }
}
