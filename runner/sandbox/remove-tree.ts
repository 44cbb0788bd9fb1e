import { resolve } from "node:path";
import { trustedShells } from "./shell-pool.ts";

/** Some tools, such as Go's module cache, leave folders that are not writable. */
const REMOVE = 'rm -rf -- "$1" 2>/dev/null || { [ -L "$1" ] || chmod -R u+rwX -- "$1" || :; rm -rf -- "$1"; }';

/** With the system's `rm`, since Node's keeps the runner's one thread busy for every file. */
export async function removeTree(path: string): Promise<void> {
  const env = { PATH: `/usr/bin:/bin:${process.env.PATH}` };
  const { code, stderr } = await trustedShells.run({ script: REMOVE, command: [resolve(path)], cwd: "/", env });
  if (code !== 0) throw new Error(`${path} could not be removed: ${stderr.trim()}`);
}
