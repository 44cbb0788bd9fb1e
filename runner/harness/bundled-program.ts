import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** One of our programs that runs in the sandbox. This module runs from its source folder or, bundled, from `dist`. */
export function bundledProgram(name: "tool-host" | "mcp-relay"): string {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, "package.json")) && root !== dirname(root)) root = dirname(root);
  const file = join(root, "dist", name, "main.mjs");
  if (!existsSync(file)) throw new Error(`${file} is missing. Run \`npm run build\`.`);
  return file;
}
