#!/usr/bin/env node
// Plain JavaScript for Node 20. The program itself needs a newer Node, and finds one in the `node` package.
import { existsSync } from "node:fs";
import module from "node:module";
import { fileURLToPath } from "node:url";

const main = new URL("../dist/cli/main.js", import.meta.url);
const args = process.argv.slice(2);

if (!existsSync(main)) {
  console.error("cw: Coxswain is not built yet. Run `npm ci && npm run build` in its folder.");
  process.exit(1);
}

const [major, minor] = process.versions.node.split(".").map(Number);
const isRecent = major > 22 || (major === 22 && minor >= 19);
const onlyPrints = args.length <= 1 && ["--help", "-h", "--version", "-V", undefined].includes(args[0]);

// The cache goes beside the bundles, because other users could write to Node's default place under /tmp.
module.enableCompileCache?.(fileURLToPath(new URL("../dist/compile-cache", import.meta.url)));

if (isRecent || onlyPrints) await import(main.href);
else await relaunch();

async function relaunch() {
  const { spawn } = await import("node:child_process");
  const { constants } = await import("node:os");
  // Nothing is sent over the IPC channel. Its closing tells the child that this process was killed.
  const child = spawn(await packagedNode(), [fileURLToPath(import.meta.url), ...args], { stdio: [0, 1, 2, "ipc"] });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
  child.on("error", explainMissingNode);
}

async function packagedNode() {
  const require = module.createRequire(import.meta.url);
  try {
    return require.resolve(`node/${require("node/package.json").bin.node}`);
  } catch {
    return explainMissingNode();
  }
}

function explainMissingNode() {
  console.error(
    `cw: Node ${process.versions.node} is too old, and the Node that comes with Coxswain is missing. ` +
      "Install again with install scripts allowed, or use Node 22.19 or newer.",
  );
  process.exit(1);
}
