// Obtains a Chromium for the browser tests, unless there is one: Debian's where that is allowed, or else Playwright's.
import { spawnSync } from "node:child_process";
import { findChromium } from "../test/support/browser.js";

const run = (command, ...args) => spawnSync(command, args, { stdio: "inherit" }).status === 0;

if (!findChromium() && process.getuid?.() === 0 && run("apt-get", "update", "-qq")) {
  run("apt-get", "install", "-y", "-qq", "--no-install-recommends", "chromium");
}
if (!findChromium()) run("npx", "playwright-core", "install", "--no-shell", "chromium");
if (!findChromium()) {
  console.error("The browser tests need Chromium, and it could not be installed. Put `chromium` on PATH.");
  process.exit(1);
}
