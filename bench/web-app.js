import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

const FIGURE = /^(ok|MISSED) +(.+?) +(\S+ (\w+)) +\(at most (\d+)\)/gm;

/** `web.js` is a program of its own, with targets in place of baselines. */
export default async function webApp() {
  const program = fileURLToPath(new URL("web.js", import.meta.url));
  const child = spawn(process.execPath, [program], { stdio: ["ignore", "pipe", "inherit"] });
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, "exit")]);
  const rows = [...output.matchAll(FIGURE)].map(([, result, work, product, unit, limit]) => ({
    work,
    product,
    target: `at most ${limit} ${unit}`,
    met: result === "ok",
  }));
  if (code !== 0 && rows.every((row) => row.met)) throw new Error(`bench/web.js ended with ${code}:\n${output}`);
  return rows;
}
