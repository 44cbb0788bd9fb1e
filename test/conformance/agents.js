/** The real programs that the suite drives. They come once from the npm registry, into a cache outside git. */
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { findClaudeCode, installClaudeCode } from "../../runner/harness/claude-code/install.ts";
import { commandEnvironment } from "../../runner/sandbox/environment.ts";
import { bundles } from "../../scripts/bundles.js";

const ACP_PACKAGE = "@agentclientprotocol/claude-agent-acp";
const ACP_VERSION = "0.101.0";

const cache = join(homedir(), ".cache", "coxswain-tests");
const npmEnvironment = { ...commandEnvironment(process.env), HOME: homedir() };

/** Without its own copy of Claude Code, since it can be pointed at ours. */
function installAcpAgent() {
  const folder = join(cache, `claude-agent-acp-${ACP_VERSION}`);
  if (!existsSync(folder)) {
    const partial = mkdtempSync(`${folder}-partial-`);
    writeFileSync(join(partial, "package.json"), JSON.stringify({ dependencies: { [ACP_PACKAGE]: ACP_VERSION } }));
    const flags = ["--ignore-scripts", "--omit=optional", "--no-audit", "--no-fund"];
    execFileSync("npm", ["install", ...flags], { cwd: partial, env: npmEnvironment });
    renameSync(partial, folder);
  }
  return join(folder, "node_modules", ".bin");
}

/** A sandbox sees what is on the runner's PATH, so each of our own test programs becomes one file in `folder`. */
async function buildPrograms(folder) {
  const { banner } = bundles.find(({ platform }) => platform === "node");
  const entryPoints = [fileURLToPath(new URL("programs/*.js", import.meta.url))];
  const options = { bundle: true, platform: "node", format: "esm", outExtension: { ".js": ".mjs" } };
  await build({ ...options, entryPoints, outdir: folder, banner: { js: `#!/usr/bin/env node\n${banner.js}` } });
  for (const name of readdirSync(folder)) chmodSync(join(folder, name), 0o755);
}

/** Returns a runner's environment, and the settings of a profile for each harness. */
export async function obtainAgents(programFolder) {
  mkdirSync(cache, { recursive: true });
  const { program } = findClaudeCode(cache) ?? (await installClaudeCode(cache, npmEnvironment));
  await buildPrograms(programFolder);
  const folders = [programFolder, installAcpAgent(), dirname(program), dirname(process.execPath), process.env.PATH];
  const acp = {
    command: "claude-agent-acp",
    env: { CLAUDE_CODE_EXECUTABLE: program, ENABLE_TOOL_SEARCH: "false", CLAUDE_CODE_MAX_OUTPUT_TOKENS: "32000" },
    metered: true,
    stateFolders: [".claude/projects"],
  };
  return {
    env: { PATH: folders.join(delimiter), CW_HARNESS_DIR: cache },
    settings: { builtin: {}, "claude-code": {}, acp: { acp } },
  };
}
