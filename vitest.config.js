import { mkdirSync } from "node:fs";
import { cloudflareTest, readD1Migrations } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";

// Nothing here may need the network.
process.env.CLOUDFLARE_CF_FETCH_ENABLED = "false";
process.env.WRANGLER_SEND_METRICS = "false";

// wrangler.toml names this folder, and the Worker's tests need no build.
mkdirSync("dist/web", { recursive: true });

/** Each of these starts a world of its own for one part of the product. `npm run test:long` runs them. */
const LONG = "test/**/*.long.test.js";

const slow = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      { test: { name: "core", include: ["test/{core,simulation}/**/*.test.js"], ...slow } },
      {
        plugins: [
          cloudflareTest(async () => ({
            main: "./test/support/cloudflare/counted-worker.js",
            wrangler: { configPath: "./wrangler.toml" },
            miniflare: {
              d1Databases: ["TEST_EMPTY_DB", "TEST_RELEASED_DB"],
              bindings: {
                CW_MASTER_KEY: "made-up-master-key-for-tests-0123456789",
                CW_LOG_LEVEL: "silent",
                CW_PREVIEW_DOMAIN: "previews.example",
                CW_RATE_LIMIT: "1000000",
                CW_ANONYMOUS_RATE_LIMIT: "1000000",
                TEST_MIGRATIONS: await readD1Migrations("migrations/d1"),
              },
            },
          })),
        ],
        test: {
          name: "worker",
          include: ["test/worker/**/*.test.js"],
          setupFiles: ["test/worker/setup.js"],
          // Starting workerd costs more than most files, and each test has a workspace of its own.
          isolate: false,
          ...slow,
        },
      },
      {
        test: {
          name: "node",
          include: ["test/{runner,cli,e2e}/**/*.test.js"],
          exclude: [LONG],
          globalSetup: ["test/support/build.js"],
          ...slow,
        },
      },
      {
        test: {
          name: "web",
          include: ["test/web/**/*.test.js"],
          exclude: [LONG],
          globalSetup: ["test/support/build.js"],
          expect: { poll: { timeout: 60_000 } },
          ...slow,
        },
      },
      {
        test: {
          name: "long",
          include: [LONG],
          globalSetup: ["test/support/build.js"],
          expect: { poll: { timeout: 60_000 } },
          ...slow,
        },
      },
    ],
  },
});
