import { homedir } from "node:os";
import { text } from "node:stream/consumers";
import { messageOf } from "../../core/errors.ts";
import { launchInBubblewrap } from "./bubblewrap.ts";
import { commandEnvironment, type Environment } from "./environment.ts";
import { findProgram } from "./paths.ts";
import { viewOf } from "./view.ts";

/** What this machine offers to sandboxes. `warning` says why there is no sandbox, and how to get one. */
export type Machine = {
  /** The path of a bubblewrap that works here. */
  bwrap: string | null;
  warning: string | null;
  env: Environment & { PATH: string };
  userHome: string;
  shell: string;
  hiddenPaths: string[];
};

const CONSEQUENCE = "Agents and commands run without a sandbox and can read and change whatever you can, keys included";

export async function inspectMachine(source: NodeJS.ProcessEnv, hiddenPaths: string[]): Promise<Machine> {
  const env = commandEnvironment(source);
  const shell = findProgram("bash", env.PATH) ?? "/bin/sh";
  const bwrap = findProgram("bwrap", env.PATH);
  const machine = { bwrap, warning: null, env, userHome: source.HOME ?? homedir(), shell, hiddenPaths };
  const obstacle = source.CW_SANDBOX === "off" ? "CW_SANDBOX is off. Unset it to use one." : await obstacleOf(machine);
  return obstacle === null ? machine : { ...machine, bwrap: null, warning: `${CONSEQUENCE}: ${obstacle}` };
}

async function obstacleOf({ bwrap, env, userHome, hiddenPaths }: Machine): Promise<string | null> {
  if (process.platform !== "linux") return "the sandbox needs Linux. Use a Linux virtual machine or container.";
  if (bwrap === null) return "bubblewrap is not installed. Install it, for example with `apt install bubblewrap`.";
  const launch = { program: "true", args: [], cwd: "/", env, mounts: [] };
  const { child, ended } = launchInBubblewrap(bwrap, viewOf(env, userHome, hiddenPaths), launch);
  const complaint = await Promise.all([ended, child.stderr ? text(child.stderr) : ""]).then(
    ([exit, stderr]) => (exit.code === 0 ? null : stderr.trim()),
    messageOf,
  );
  if (complaint === null) return null;
  return `bubblewrap cannot start here (${complaint}). It needs user namespaces, which a container's or AppArmor's policy may forbid.`;
}
