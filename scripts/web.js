import { createHash } from "node:crypto";
import { existsSync, globSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { relative } from "node:path";
import { root } from "./bundles.js";

const STAMP = `${root}dist/web-inputs.json`;

/** Sonner adds its styles as an inline element, which the content security policy refuses. The app imports them. */
const withoutInlineStyles = {
  name: "without-inline-styles",
  transform: {
    filter: { id: /sonner\/dist\/index\.mjs$/ },
    handler: (code) => ({ code: code.replace(/^__insertCSS\(.*$/m, ""), map: null }),
  },
};

/** Builds the web app with Vite. With `watch`, returns Vite's watcher. */
export async function viteBuild({ watch = null } = {}) {
  const [{ build }, { default: tailwind }] = await Promise.all([import("vite"), import("@tailwindcss/vite")]);
  // Vite would bundle React's development build for a test runner's NODE_ENV.
  process.env.NODE_ENV = "production";
  return build({
    configFile: false,
    root: `${root}web`,
    logLevel: "warn",
    plugins: [tailwind(), withoutInlineStyles],
    worker: { format: "es" },
    build: {
      watch,
      outDir: `${root}dist/web`,
      emptyOutDir: true,
      // The content security policy allows no data: URLs.
      assetsInlineLimit: 0,
      reportCompressedSize: false,
      chunkSizeWarningLimit: 700,
      rolldownOptions: { checks: { pluginTimings: false, moduleLevelDirective: false } },
    },
  });
}

function hashOf(sharedFiles) {
  const hash = createHash("sha256");
  for (const file of [
    ...globSync("web/**", { cwd: root }).sort(),
    "package-lock.json",
    "scripts/web.js",
    ...sharedFiles,
  ]) {
    if (statSync(root + file, { throwIfNoEntry: false })?.isFile()) hash.update(file).update(readFileSync(root + file));
  }
  return hash.digest("hex");
}

/** The slowest part of the build, so it is skipped while nothing that went into it has changed. */
export async function buildWeb() {
  const last = existsSync(STAMP) && existsSync(`${root}dist/web/index.html`) && JSON.parse(readFileSync(STAMP, "utf8"));
  if (last && last.hash === hashOf(last.sharedFiles)) return;
  const { output } = await viteBuild();
  const sharedFiles = output
    .flatMap((chunk) => chunk.moduleIds ?? [])
    .map((id) => relative(root, id))
    .filter((file) => file.startsWith("core/"));
  writeFileSync(STAMP, JSON.stringify({ hash: hashOf(sharedFiles), sharedFiles }));
}
