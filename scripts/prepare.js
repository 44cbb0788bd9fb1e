// npm runs this before it packs the package or installs it from git, and the package must then be built.
// It also runs it after a plain install in a checkout, where `npm start` and `npm test` build for themselves.
import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { markInstalled, root } from "./installed.js";

const { npm_command: command, npm_config_global: global, INIT_CWD: startedIn = root } = process.env;

function run(program, ...args) {
  // A global install passes its settings down, and would have the build's own tools installed globally.
  const env = {
    ...process.env,
    npm_config_global: "false",
    npm_config_location: "project",
    npm_config_dry_run: "false",
  };
  const { status } = spawnSync(program, args, { cwd: root, env, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const isPlainInstall = ["install", "ci"].includes(command) && global !== "true" && realpathSync(startedIn) === root;
const hasBuildTools = existsSync(`${root}/node_modules/esbuild`);
if (!isPlainInstall) {
  if (!hasBuildTools) run(process.execPath, "scripts/setup.js");
  run("npm", "run", "--silent", "build");
} else if (hasBuildTools) {
  markInstalled();
}
