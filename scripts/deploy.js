// Usage: npm run deploy [-- --dry-run | --no-containers | --rotate-key]. See docs/guides/deployment.md.
import { execFileSync } from "node:child_process";
import { parseArgs } from "node:util";
import { root } from "./bundles.js";
import { deploy } from "./deploy/deploy.js";
import { rotateKey } from "./deploy/rotate-key.js";
import { runWrangler } from "./deploy/wrangler.js";

/** Long enough for a change of secrets to reach every location. */
const SETTLE_MS = 30_000;

try {
  const flag = { type: "boolean", default: false };
  const { values } = parseArgs({ options: { "dry-run": flag, "no-containers": flag, "rotate-key": flag } });
  if (values["dry-run"] && values["rotate-key"]) throw new Error("A key rotation has no dry run.");
  execFileSync(process.execPath, ["scripts/build.js"], { cwd: root, stdio: "inherit" });
  const tools = { wrangler: runWrangler, log: console.log };
  const options = { env: process.env, dryRun: values["dry-run"], containers: !values["no-containers"] };
  const url = await deploy(tools, options);
  if (values["rotate-key"]) await rotateKey(tools, { url, settleMs: SETTLE_MS });
} catch (error) {
  console.error(`deploy: ${error.message}`);
  process.exit(1);
}
