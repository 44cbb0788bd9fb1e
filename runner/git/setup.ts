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

/** With `exact`, a saved install is reused only if it gives the same files as a fresh one, as verification needs. */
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

  // Caches are saved only from the base branch's tip, since any other commit may hold code that an agent wrote.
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

/** Copies in the packages that an earlier setup installed. Null if that failed, so the setup command must run. */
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

/**
 * Identifies a setup command that only installs npm packages, whose result other runs can reuse. That needs bubblewrap,
 * where every clone has the same path. Containers save their whole setup instead.
 */
async function plainInstallOf({ host, git, context }: Store, command: string, commit: string): Promise<Install | null> {
  const flags = installFlagsOf(command);
  if (!flags || !host.machine.bwrap || host.workspace) return null;
  const entries = fieldsOf(await git.bytes(["ls-tree", "-z", commit]));
  const nameOf = (entry: string) => entry.slice(entry.indexOf("\t") + 1);
  const inputs = entries.filter((entry) => INSTALL_INPUTS.includes(nameOf(entry)));
  // A symbolic link's target could change without changing the key.
  if (!inputs.every((entry) => entry.startsWith("100"))) return null;
  const manifest = await readRegularFile(git, commit, "package.json");
  if (manifest === null || !installsOnlyPackages(manifest, entries.map(nameOf))) return null;
  // The key changes daily, as version ranges move, and at each boot, as a crash may have left files incomplete.
  const day = new Date().toISOString().slice(0, 10);
  const bootId = await readFile("/proc/sys/kernel/random/boot_id", "utf8").catch(() => "");
  const facts = [command, inputs, context.spec.project.secrets, host.machine.env, day, bootId];
  return { key: createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 32), flags };
}
