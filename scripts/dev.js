// Rebuilds on every change and restarts `cw serve`, which is given this script's arguments.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { watch } from "node:fs";
import { context } from "esbuild";
import { bundles, root } from "./bundles.js";
import { viteBuild } from "./web.js";

const SETTLE_MS = 200;

/** For each bundle and then the web app, whether its last build succeeded. */
const built = Array(bundles.length + 1).fill(false);
let server;
let timer;
let turn = Promise.resolve();

async function stopServer() {
  if (!server || server.exitCode !== null || server.signalCode !== null) return;
  server.kill("SIGTERM");
  await once(server, "exit");
}

async function restart() {
  if (!built.every(Boolean)) return;
  if (server) console.error("Reloading…");
  await stopServer();
  // Its own data folder keeps unfinished code away from real work. The channel ends it if this script is killed.
  const args = [`${root}cli/cw.js`, "serve", "--data-dir", `${root}.coxswain`, ...process.argv.slice(2)];
  server = spawn(process.execPath, args, { stdio: ["ignore", 1, 2, "ipc"] });
}

function restartSoon() {
  clearTimeout(timer);
  timer = setTimeout(() => {
    turn = turn.then(restart);
  }, SETTLE_MS);
}

for (const [index, options] of bundles.entries()) {
  const setup = (build) =>
    build.onEnd(({ errors }) => {
      built[index] = errors.length === 0;
      restartSoon();
    });
  await (await context({ ...options, plugins: [...(options.plugins ?? []), { name: "restart", setup }] })).watch();
}
(await viteBuild({ watch: {} })).on("event", ({ code }) => {
  if (code === "END") return restartSoon();
  built[bundles.length] = code === "BUNDLE_END";
});
// The server reads these itself.
watch(`${root}migrations/d1`, restartSoon);
watch(root, (_, name) => name === "wrangler.toml" && restartSoon());

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => {
    turn = turn.then(stopServer).then(() => process.exit(0));
  });
}
