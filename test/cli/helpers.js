import { execFileSync, spawn, spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { expect, onTestFinished } from "vitest";
import { createRepository, openRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";

export const API_KEY = "made-up-key";

export async function serverForTest(options) {
  const server = await startServer(options);
  onTestFinished(() => server.stop());
  return server;
}

export const git = (path, ...args) => openRepository(path).git("-c", "core.quotePath=false", ...args);

export const makeRepository = (path, options) => createRepository({ path, ...options }).path;

export function writeFile(folder, name, content) {
  writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  return join(folder, name);
}

export const task = (key, command, more) => ({ key, name: `Task ${key}`, command, ...more });
export const planOf = (name, ...tasks) => ({ name, phases: [{ key: "only", name: "Only phase", tasks }] });

/** `ok(...args)` gives a successful command's output, `json(...args)` its JSON, and `fails(code, ...args)` its error. */
export function commandsFor(run) {
  const ok = async (...args) => {
    const { code, stdout, stderr } = await run(args);
    expect(code, `cw ${args.join(" ")}: ${stderr}`).toBe(0);
    return stdout;
  };
  const fails = async (expectedCode, ...args) => {
    const { code, stderr } = await run(args);
    expect(code, `cw ${args.join(" ")}: ${stderr}`).toBe(expectedCode);
    expect(stderr).not.toMatch(/\n\s+at /);
    return stderr;
  };
  return { ok, fails, json: async (...args) => JSON.parse(await ok(...args, "--json")) };
}

function processes() {
  const rows = execFileSync("ps", ["-A", "-o", "pid=,ppid=,stat=,args="], { encoding: "utf8" }).trim().split("\n");
  return rows
    .map((row) => /^\s*(\d+)\s+(\d+)\s+(\S+)\s+(.*)$/.exec(row))
    .filter((match) => match && !match[3].startsWith("Z"))
    .map(([, pid, parent, , args]) => ({ pid: Number(pid), parent: Number(parent), args }));
}

export function processTree(rootPid) {
  const all = processes();
  const tree = all.filter(({ pid }) => pid === rootPid);
  for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));
  return tree;
}

export const survivorsOf = (tree) =>
  processes().filter((alive) => tree.some(({ pid, args }) => pid === alive.pid && args === alive.args));

/** A Node on PATH that is too old for Miniflare, if there is one. */
export const oldNode = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, "node"))
  .find((path) => existsSync(path) && /^v2[01]\./.test(spawnSync(path, ["-v"], { encoding: "utf8" }).stdout ?? ""));

export const hasTerminal = /util-linux/.test(spawnSync("script", ["--version"], { encoding: "utf8" }).stdout ?? "");

/** Runs `cw` on a pseudo-terminal. `answer(pattern, keys)` types once the pattern appears after the last answer. */
export function cwInTerminal(args, env) {
  const words = [process.execPath, fileURLToPath(new URL("../../cli/cw.js", import.meta.url)), ...args];
  const command = `exec ${words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ")}`;
  const child = spawn("script", ["-qec", command, "/dev/null"], {
    env: { PATH: process.env.PATH, TERM: "xterm", ...env },
  });
  onTestFinished(() => child.kill("SIGKILL"));
  let raw = "";
  let answeredUpTo = 0;
  child.stdout.setEncoding("utf8").on("data", (text) => {
    raw += text;
  });
  const screen = (from = 0) => stripVTControlCharacters(raw.slice(from));
  return {
    screen,
    exited: new Promise((resolve) => child.on("close", resolve)),
    async answer(pattern, keys) {
      await waitFor(() => pattern.test(screen(answeredUpTo))).catch(() =>
        expect(screen(answeredUpTo)).toMatch(pattern),
      );
      answeredUpTo = raw.length;
      child.stdin.write(keys);
    },
  };
}
