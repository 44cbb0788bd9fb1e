// Usage: npm run docs. Rewrites the parts of the manual that are generated from the code.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../bundles.js";
import { pagesToUpdate } from "./generated.js";

for (const { path, text } of await pagesToUpdate()) {
  writeFileSync(join(root, path), text);
  console.log(`Updated ${path}`);
}
