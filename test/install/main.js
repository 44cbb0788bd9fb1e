// Installs the package outside the checkout, from its tarball and from its git URL, and uses it as a new user would.
// It takes minutes and needs the npm registry, so `.ci/run` runs it after `npm test`. The git URL gives what is committed.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = realpathSync(fileURLToPath(new URL("../..", import.meta.url)));
const scratch = mkdtempSync(join(tmpdir(), "cw-install-"));

/** Without this package's own Node, so that the machine's is the one tried, however old. */
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const npmEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|INIT_CWD$|ANTHROPIC_|CLAUDE_)/.test(name)),
  ),
  PATH,
};
const npm = (cwd, ...args) =>
  execFileSync("npm", args, { cwd, env: npmEnv, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });

function fromTarball(folder) {
  const tarball = npm(root, "pack", "--silent", "--pack-destination", folder).trim();
  npm(folder, "install", "--global", "--prefix", folder, join(folder, tarball));
  return join(folder, "bin", "cw");
}

function fromGit(folder) {
  writeFileSync(join(folder, "package.json"), "{}");
  npm(folder, "install", `git+${pathToFileURL(root)}`);
  return join(folder, "node_modules", ".bin", "cw");
}

async function use(cw, home) {
  const options = { cwd: home, env: { PATH, HOME: home }, encoding: "utf8" };
  const demo = JSON.parse(execFileSync(cw, ["demo", "--dir", join(home, "demo"), "--json"], options));
  assert.deepEqual([demo.outcome, demo.verified], ["finished", true]);

  const server = spawn(cw, ["serve", "--port", "0", "--json"], { ...options, stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(server, "exit");
  try {
    const [line] = await Promise.race([
      once(createInterface(server.stdout), "line"),
      ended.then(() => assert.fail("cw serve ended.")),
    ]);
    const { url } = JSON.parse(line);
    const [, script] = /<script type="module"[^>]* src="([^"]+)"/.exec(await (await fetch(url)).text());
    assert.match((await fetch(url + script)).headers.get("content-type"), /javascript/);
    assert.throws(() => execFileSync(cw, ["serve", "--port", "0"], { ...options, stdio: "pipe" }), /already/);
    assert.match(execFileSync(cw, ["status"], options), /Runners?/i);
  } finally {
    server.kill();
    await ended;
  }
}

try {
  for (const install of [fromTarball, fromGit]) {
    const [folder, home] = ["package", "home"].map((name) => join(scratch, install.name, name));
    for (const path of [folder, home]) mkdirSync(path, { recursive: true });
    await use(install(folder), home);
    console.log(
      `${install.name}: cw demo and cw serve work on Node ${execFileSync("node", ["--version"], { env: { PATH } })}`.trim(),
    );
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
