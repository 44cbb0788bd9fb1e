import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { root } from "../bundles.js";

/** With `quiet` its output is returned and not shown. A failure throws, with what wrangler said if that was kept. */
export async function runWrangler(args, { quiet = false, input, env } = {}) {
  const output = quiet ? "pipe" : "inherit";
  const child = spawn(process.execPath, [`${root}node_modules/wrangler/bin/wrangler.js`, ...args], {
    cwd: root,
    // The banner would be mixed into JSON, and asks the registry for updates.
    env: { ...process.env, WRANGLER_HIDE_BANNER: "true", ...env },
    stdio: [input === undefined ? "inherit" : "pipe", output, output],
  });
  child.stdin?.on("error", () => {}).end(input);
  const read = (stream) => (stream ? text(stream) : "");
  const [stdout, stderr, [code]] = await Promise.all([read(child.stdout), read(child.stderr), once(child, "close")]);
  if (code !== 0) throw new Error(`\`wrangler ${args.join(" ")}\` failed.\n${stderr}${stdout}`.trim());
  return stdout;
}

/** Resolves to `fallback` only for the failure that means "there is none". Any other must stop the deploy. */
export const unlessAbsent = (pattern, fallback) => (error) => {
  if (pattern.test(error.message)) return fallback;
  throw error;
};

export async function listSecrets(wrangler) {
  const listing = await wrangler(["secret", "list", "--format", "json"], { quiet: true }).catch(
    unlessAbsent(/Worker ".*" not found/, "[]"),
  );
  return JSON.parse(listing).map(({ name }) => name);
}

/** Null removes one. They travel on standard input, since anyone can read a process's arguments. */
export const setSecrets = (wrangler, secrets) => wrangler(["secret", "bulk"], { input: JSON.stringify(secrets) });
