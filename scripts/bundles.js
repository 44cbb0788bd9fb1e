import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** zod exports its messages in some fifty languages, which every start would otherwise parse. */
const englishZod = {
  name: "english-zod",
  setup: (build) =>
    build.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: 'export { default as en } from "./en.js";',
    })),
};

const shared = {
  absWorkingDir: root,
  bundle: true,
  format: "esm",
  logLevel: "warning",
  plugins: [englishZod],
  // Names are kept, for the stack traces in logs.
  minifyWhitespace: true,
};
const node = {
  ...shared,
  platform: "node",
  target: "node20",
  // Bundled CommonJS packages still call require().
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
  },
};

export const bundles = [
  {
    ...shared,
    entryPoints: ["worker/index.ts"],
    outfile: "dist/worker/index.js",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*"],
    loader: { ".sql": "text" },
  },
  // Split, so that a command loads only what it uses.
  {
    ...node,
    entryPoints: ["cli/main.ts", "cli/server/worker-host.ts"],
    entryNames: "[name]",
    outdir: "dist/cli",
    splitting: true,
    external: ["miniflare"],
  },
  { ...node, entryPoints: { main: "runner/supervisor/container-main.ts" }, outdir: "dist/container", splitting: true },
  // One file, since it is all of this package that a sandbox can see.
  { ...node, entryPoints: ["runner/harness/builtin/tool-host.ts"], outfile: "dist/tool-host/main.mjs" },
  { ...node, entryPoints: ["runner/harness/acp/mcp-relay.ts"], outfile: "dist/mcp-relay/main.mjs" },
];
