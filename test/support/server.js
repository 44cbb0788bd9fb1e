import { spawn } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createClient } from "../../core/api/client.ts";
import { makeTempFolder, removeFolder } from "./folders.js";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

/** Most conditions ask a server, so a long wait asks less often and leaves the processor to the work. */
const intervalAfter = (waitedMs) => Math.min(600, 50 + waitedMs / 6);

/** Resolves with the condition's first truthy value. A condition that throws is tried again too. */
export async function waitFor(condition, { timeoutMs = 60_000, intervalMs } = {}) {
  const startedAt = Date.now();
  const deadline = startedAt + timeoutMs;
  for (;;) {
    let cause;
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${condition}`, { cause });
    await delay(intervalMs ?? intervalAfter(Date.now() - startedAt));
  }
}

/**
 * Starts the built `cw`, which sees nothing of this machine's environment but PATH, in a process group of its own.
 * `stdout` and `stderr` grow as it prints, and `exited` gives `{ code, signal, stdout, stderr }`.
 * Without `home` it gets an empty one that is removed afterwards. `checkout` is the built tree whose `cw` it is.
 */
export function spawnCw(args, { env = {}, home, cwd, input = "", node = process.execPath, checkout = CHECKOUT } = {}) {
  const HOME = home ?? makeTempFolder();
  const child = spawn(node, [join(checkout, "cli/cw.js"), ...args], {
    cwd: cwd ?? HOME,
    env: { PATH: process.env.PATH, HOME, LANG: "C.UTF-8", ...env },
    detached: true,
  });
  const running = { child, pid: child.pid, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      running[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  running.exited = new Promise((resolve) => {
    child.on("close", (code, signal) => {
      if (!home) removeFolder(HOME);
      resolve({ code, signal, stdout: running.stdout, stderr: running.stderr });
    });
  });
  return running;
}

/** Runs the built `cw` to its end. */
export const cw = (args, options) => spawnCw(args, options).exited;

/**
 * Starts `cw serve` with a home and a data folder of its own. Options: `slots`, `env`, `node`, `checkout`, `args`.
 * - `cw(args, options)` and `spawnCw(args, options)` run commands against it.
 * - `kill(signal = "SIGKILL")` ends it and keeps its data; `restart(options)` starts it again on the same port,
 *   first stopping it with SIGTERM if it still runs.
 * - `stop()` ends it and removes its folders.
 */
export async function startServer(options = {}) {
  const root = makeTempFolder();
  const home = join(root, "home");
  const dataDir = join(root, "data");
  mkdirSync(home);
  const asUser = (given = {}) => ({
    home,
    ...given,
    env: { CW_URL: server.url, CW_TOKEN: server.token, ...given.env },
  });

  async function launch(port, { slots, args: more = [], ...given }) {
    const args = ["serve", "--json", "--port", port, "--data-dir", dataDir, ...more];
    const running = spawnCw(slots === undefined ? args : [...args, "--slots", String(slots)], { home, ...given });
    Object.assign(server, { process: running, pid: running.pid });
    const { url, token } = await new Promise((resolve, reject) => {
      running.child.stdout.on("data", () => running.stdout.includes("\n") && resolve(JSON.parse(running.stdout)));
      running.exited.then(({ code, stderr }) => reject(new Error(`cw serve ended with ${code}: ${stderr}`)));
    });
    Object.assign(server, { url, token, api: createClient({ url, token, fetch }) });
  }

  const server = {
    home,
    dataDir,
    logFile: join(dataDir, "server.log"),
    cw: (args, given) => cw(args, asUser(given)),
    spawnCw: (args, given) => spawnCw(args, asUser(given)),
    kill(signal = "SIGKILL") {
      server.process.child.kill(signal);
      return server.process.exited;
    },
    async restart(changed = {}) {
      await server.kill("SIGTERM");
      await launch(new URL(server.url).port, { ...options, ...changed });
    },
    async stop() {
      await server.kill("SIGTERM");
      removeFolder(root);
    },
  };
  await launch("0", options).catch((error) => {
    removeFolder(root);
    throw error;
  });
  return server;
}
