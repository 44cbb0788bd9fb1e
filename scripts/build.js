import { rmSync } from "node:fs";
import { build } from "esbuild";
import { bundles, root } from "./bundles.js";

rmSync(`${root}dist`, { recursive: true, force: true });
await Promise.all(bundles.map((options) => build(options)));
