import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { INSTALL_INPUTS, installFlagsOf, installsOnlyPackages } from "../../core/plain-install.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { runShell, type ShellResult } from "../sandbox/shell.ts";
import { readRegularFile } from "./blobs.ts";
import { fieldsOf } from "./changes.ts";
import type { Store } from "./store.ts";

type Install = { key: string; flags: string[] };

/** With `exact`, the files must be those of a fresh setup, as when a commit is verified for the branch. */
export type SetupOptions = { exact: boolean };

/** Sets up a fresh checkout of `commit`. Null if the project has no setup command. */
export async function runSetup(
  store: Store,
  sandbox: Sandbox,
  commit: string,
  options: SetupOptions,
): Promise<ShellResult | null> {
  const { context, cache } = store;
  const { setupCommand: command, verifyTimeoutMs: timeoutMs } = context.spec.project;
  if (command === null) return null;
  const install = await plainInstallOf(store, command, commit);
  const other = install && cache.installs.underWay(install.key);
  if (other && !context.signal.aborted) await Promise.race([other, once(context.signal, "abort")]);
  const reused = install && cache.installs.has(install.key) && (await reuse(store, sandbox, install, options));
  if (reused) return reused;

  // Any other commit may hold what an agent wrote.
  const isTrusted = commit === store.baseTip;
  const setup = cache.packages.copyInto(sandbox).then(async () => {
    const result = await runShell(sandbox, context, { label: "The setup command", command, timeoutMs });
    if (result.ending === "passed" && isTrusted) await cache.packages.saveFrom(sandbox);
    return result;
  });
  if (install && isTrusted && !cache.installs.has(install.key)) {
    const passed = setup.then(({ ending }) => ending === "passed");
    await cache.installs.saveAfter(passed, sandbox, install.key);
  }
  return setup;
}

/** Null if it did not work, and the setup command should run after all. */
async function reuse({ context, cache }: Store, sandbox: Sandbox, { key, flags }: Install, options: SetupOptions) {
  if (await cache.installs.copyInto(sandbox, key, options)) {
    // Packages' own install scripts run again, since some, such as Prisma's, read the project's files.
    const result = await runShell(sandbox, context, {
      label: "The packages of an earlier setup with the same manifests are reused",
      command: ["npm rebuild", ...flags].join(" "),
      timeoutMs: context.spec.project.verifyTimeoutMs,
    });
    if (result.ending === "passed") return result;
  }
  await sandbox.runScript("chmod -R u+rwX node_modules; rm -rf node_modules", [], []);
  return null;
}

/** Only in bubblewrap is the clone's path the same for every run. Containers save their whole setup instead. */
async function plainInstallOf({ host, git, context }: Store, command: string, commit: string): Promise<Install | null> {
  const flags = installFlagsOf(command);
  if (!flags || !host.machine.bwrap || host.workspace) return null;
  const entries = fieldsOf(await git.bytes(["ls-tree", "-z", commit]));
  const nameOf = (entry: string) => entry.slice(entry.indexOf("\t") + 1);
  const inputs = entries.filter((entry) => INSTALL_INPUTS.includes(nameOf(entry)));
  // A link's target could change without its entry changing.
  if (!inputs.every((entry) => entry.startsWith("100"))) return null;
  const manifest = await readRegularFile(git, commit, "package.json");
  if (manifest === null || !installsOnlyPackages(manifest, entries.map(nameOf))) return null;
  // Version ranges and toolchains move, so it lasts a day. A crash of the machine may have cut its files short.
  const day = new Date().toISOString().slice(0, 10);
  const bootId = await readFile("/proc/sys/kernel/random/boot_id", "utf8").catch(() => "");
  const facts = [command, inputs, context.spec.project.secrets, host.machine.env, day, bootId];
  return { key: createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 32), flags };
}
