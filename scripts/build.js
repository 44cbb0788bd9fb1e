import { globSync, rmSync } from "node:fs";
import { build } from "esbuild";
import { bundles, root } from "./bundles.js";
import { buildWeb } from "./web.js";

for (const stale of globSync("dist/!(web*)", { cwd: root })) rmSync(root + stale, { recursive: true, force: true });
await Promise.all([buildWeb(), ...bundles.map((options) => build(options))]);
