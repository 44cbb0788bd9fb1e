import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../bundles.js";

/** Every page of the manual, with its path from the repository's root. */
export const readPages = () =>
  globSync(["README.md", "CONTRIBUTING.md", "docs/**/*.md"], { cwd: root }).map((path) => ({
    path,
    text: readFileSync(join(root, path), "utf8"),
  }));
