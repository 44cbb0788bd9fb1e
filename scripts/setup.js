// Installs dependencies when they are missing or the lock file has changed. Runs on Node 20, before anything is installed.
import { spawnSync } from "node:child_process";
import { isInstalled, markInstalled, root } from "./installed.js";

if (!isInstalled()) {
  // npm's chatter goes to stderr, so that `npm start -- --json` keeps stdout for its one line.
  const install = spawnSync("npm", ["ci", "--include=dev"], { cwd: root, stdio: ["ignore", 2, 2] });
  if (install.status !== 0) process.exit(install.status ?? 1);
  markInstalled();
}
