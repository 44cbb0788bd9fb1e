/** Claude Code is large and proprietary, so a runner fetches it from the npm registry when a profile first asks. */
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { messageOf } from "../../../core/errors.ts";
import { tail } from "../../../core/text.ts";
import { withoutCredentials } from "../../sandbox/environment.ts";

const PACKAGE = "@anthropic-ai/claude-agent-sdk";
/** Pinned, since its session store is not yet stable and checkpoints hold its entries. */
export const CLAUDE_CODE_VERSION = "0.3.353";
const INSTALL_TIMEOUT_MS = 10 * 60_000;
/** Peer dependencies are skipped, since the SDK needs them only for in-process MCP servers. */
const NPM_FLAGS = [
  "--ignore-scripts",
  "--legacy-peer-deps",
  "--include=optional",
  "--no-audit",
  "--no-fund",
  "--no-update-notifier",
];

export type Installation = { sdk: string; program: string };

const underWay = new Map<string, Promise<Installation>>();

const folderIn = (harnessFolder: string) => join(harnessFolder, `claude-code-${CLAUDE_CODE_VERSION}`);

function installationIn(folder: string): Installation | undefined {
  const base = join(folder, "node_modules", PACKAGE);
  const builds = ["", "-musl"].map((libc) => `${base}-${process.platform}-${process.arch}${libc}/claude`);
  const program = builds.find((path) => existsSync(path));
  return program ? { sdk: join(base, "sdk.mjs"), program } : undefined;
}

export const findClaudeCode = (harnessFolder: string) => installationIn(folderIn(harnessFolder));

/** `env` is npm's, with the HOME in which it finds its settings. Runs that ask at the same time share one download. */
export function installClaudeCode(harnessFolder: string, env: NodeJS.ProcessEnv): Promise<Installation> {
  const installing =
    underWay.get(harnessFolder) ?? install(harnessFolder, env).finally(() => underWay.delete(harnessFolder));
  underWay.set(harnessFolder, installing);
  return installing;
}

/** Installs into a temporary folder first, so that an interrupted download is never taken for a whole one. */
async function install(harnessFolder: string, env: NodeJS.ProcessEnv): Promise<Installation> {
  await mkdir(harnessFolder, { recursive: true });
  const partial = await mkdtemp(join(harnessFolder, "partial-"));
  try {
    await writeFile(
      join(partial, "package.json"),
      JSON.stringify({ dependencies: { [PACKAGE]: CLAUDE_CODE_VERSION } }),
    );
    await promisify(execFile)("npm", ["install", "--prefix", partial, ...NPM_FLAGS], {
      cwd: partial,
      env,
      timeout: INSTALL_TIMEOUT_MS,
    });
    // Another runner that shares the folder may have been quicker.
    if (installationIn(partial)) await rename(partial, folderIn(harnessFolder)).catch(() => {});
    const installation = findClaudeCode(harnessFolder);
    if (!installation) throw new Error(`npm fetched no build for ${process.platform}-${process.arch}.`);
    return installation;
  } catch (error) {
    throw new Error(`Claude Code could not be installed with npm: ${tail(withoutCredentials(messageOf(error)), 2000)}`);
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
}
